import { product, type Vec3 } from "../../imaging/core/geometry/affine.js";
import { orientedAffine } from "../../imaging/core/geometry/orientation.js";
import { writeNifti } from "../../imaging/io/formats/nifti/write.js";
import { pattern } from "./images.js";

/** A 16-bit NIfTI that is 0 but for scattered voxels and a solid block, with empty margins in y. */
export async function plantSparse(path: string, size: Vec3) {
  const noise = pattern(size);
  const data = Uint16Array.from({ length: product(size) }, (_, at) => {
    const [x, y] = [at % size[0], Math.floor(at / size[0]) % size[1]];
    return y > 0 && y < size[1] - 2 && (x < 17 || at % 37 === 0) ? noise[at] % 400 : 0;
  });
  const image = { size, affine: orientedAffine("RPI", [0.0015, 0.002, 0.004], [1, 2, 3]), data };
  await writeNifti(path, image);
  return { path, image };
}
