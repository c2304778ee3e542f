import { applyAffine, vec3 } from "../../core/geometry/affine.js";
import { unravelIndex } from "../../core/geometry/grid.js";
import { type DisplacementField, mapPoint } from "../field.js";

/** Composes `first` and then `second` into one field, so that an image is interpolated only once. */
export function composeFields(first: DisplacementField, second: DisplacementField): DisplacementField {
  const { size, affine, components: shifts } = first;
  const components = [shifts[0].slice(), shifts[1].slice(), shifts[2].slice()] as const;
  for (let at = 0; at < shifts[0].length; at++) {
    const point = applyAffine(affine, unravelIndex(size, at));
    const landed = mapPoint(
      second,
      vec3((axis) => point[axis] + shifts[axis][at]),
    );
    for (let axis = 0; axis < 3; axis++) components[axis][at] = landed[axis] - point[axis];
  }
  return { size, affine, components };
}
