import { basename } from "node:path";
import { InputError } from "../../core/errors.js";
import type { CreateOutput } from "./output.js";

const CREATORS: readonly (readonly [RegExp, () => Promise<CreateOutput>])[] = [
  [/\.zarr$/i, async () => (await import("../formats/zarr/output.js")).createFolderOutput],
  [/\.(ozx|zarr\.zip)$/i, async () => (await import("../formats/zarr/zip-output.js")).createZipOutput],
  [/\.ims$/i, async () => (await import("../formats/imaris/output.js")).createImarisOutput],
  [/\.(h5|hdf5)$/i, async () => (await import("../formats/hdf5/output.js")).createHdf5Output],
  [/\.(tiff?|btf)$/i, async () => (await import("../formats/tiff/output.js")).createTiffOutput],
  [/\.nii(\.gz)?$/i, async () => (await import("../formats/nifti/output.js")).createNiftiOutput],
  [/\.vdb$/i, async () => (await import("../formats/vdb/output.js")).createVdbOutput],
];

/** The writer for the extension of `path`. */
export function creatorFor(path: string): Promise<CreateOutput> {
  const [, load] = CREATORS.find(([extension]) => extension.test(basename(path))) ?? [];
  if (load) return load();
  throw new InputError(
    `${path}: the name must end in the format to write: .ome.zarr, .ozx, .ome.zarr.zip, .ims, .h5, .ome.tif, .tif, .nii, .nii.gz or .vdb.`,
  );
}
