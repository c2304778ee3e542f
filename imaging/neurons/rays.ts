import type { Vec3 } from "../core/geometry/affine.js";

const RAY_COUNT = 96;
const GOLDEN_ANGLE = Math.PI * (3 - Math.sqrt(5));

/** Unit vectors that are spread evenly over the sphere, as a Fibonacci lattice. */
export const RAYS: readonly Vec3[] = Array.from({ length: RAY_COUNT }, (_, ray) => {
  const z = 1 - (2 * ray + 1) / RAY_COUNT;
  const across = Math.sqrt(1 - z * z);
  return [across * Math.cos(GOLDEN_ANGLE * ray), across * Math.sin(GOLDEN_ANGLE * ray), z];
});

/** The radius of a sphere with the same volume as a shape that reaches this far along evenly spread rays. */
export function equalVolumeRadius(reaches: readonly number[]): number {
  return Math.cbrt(reaches.reduce((sum, reach) => sum + reach ** 3, 0) / reaches.length);
}
