import { composeAffines, invertAffine } from "../../imaging/core/geometry/affine.js";
import { orientationOf, orientedAffine } from "../../imaging/core/geometry/orientation.js";
import type { Image } from "../../imaging/core/voxels.js";
import { brainMask, type Template } from "../../imaging/registration/masking/brain-mask.js";
import { findOrientation, type RegistrationOptions } from "../../imaging/registration/register.js";

/** The same voxels, turned in the world to the orientation that fits the template best. */
export async function setUpright(image: Image, template: Template, options: RegistrationOptions): Promise<Image> {
  const declared = orientationOf(image.affine);
  const found =
    (await findOrientation({ image, mask: await brainMask(image, template) }, template, options)) ?? declared;
  console.error(
    `Using orientation ${found}. Left and right cannot be told from anatomy: if the brain was imaged as its mirror ` +
      "image, they are swapped. Check them against how it was mounted.",
  );
  const [from, to] = [declared, found].map((letters) => orientedAffine(letters, [1, 1, 1]));
  return { ...image, affine: [to, invertAffine(from), image.affine].reduce(composeAffines) };
}
