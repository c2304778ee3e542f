import type { Vec3 } from "../core/geometry/affine.js";

const RAY_COUNT = 96;
const GOLDEN_ANGLE = Math.PI * (3 - Math.sqrt(5));

/** Unit vectors, spread evenly over the sphere. */
export const RAYS: readonly Vec3[] = Array.from({ length: RAY_COUNT }, (_, ray) => {
  const z = 1 - (2 * ray + 1) / RAY_COUNT;
  const across = Math.sqrt(1 - z * z);
  return [across * Math.cos(GOLDEN_ANGLE * ray), across * Math.sin(GOLDEN_ANGLE * ray), z];
});

/** The radius of the sphere with the volume of a body that reaches this far along even rays. */
export function equalVolumeRadius(reaches: readonly number[]): number {
  return Math.cbrt(reaches.reduce((sum, reach) => sum + reach ** 3, 0) / reaches.length);
}
