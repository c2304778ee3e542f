import { InputError } from "../../core/errors.js";

export const COMPARISONS = {
  ">": (a: number, b: number): boolean => a > b,
  ">=": (a: number, b: number): boolean => a >= b,
  "<": (a: number, b: number): boolean => a < b,
  "<=": (a: number, b: number): boolean => a <= b,
  "==": (a: number, b: number): boolean => a === b,
  "!=": (a: number, b: number): boolean => a !== b,
} as const;

export type Operator = keyof typeof COMPARISONS;
export type Filter = readonly [property: string, operator: Operator, value: number];

/** Limits by name, such as `min_area: 50`, and comparisons of properties, such as `solidity: [">", 0.8]`. */
export type ObjectFilters = Readonly<
  Record<string, number | readonly [Operator, number] | readonly [Operator, number, Operator, number]>
>;

const MM3_PER_UM3 = 1e-9;
/** Files state voxel sizes to seven digits, and an object of just the limit's size is kept. */
const SLACK = 1e-6;

function ballVolume(diameter: number): number {
  return (Math.PI * diameter ** 3) / 6;
}

const LIMITS: Readonly<Record<string, (limit: number) => Filter>> = {
  min_area: (voxels) => ["num_pixels", ">=", voxels],
  max_area: (voxels) => ["num_pixels", "<=", voxels],
  min_volume_um3: (volume) => ["volume", ">=", volume * MM3_PER_UM3 * (1 - SLACK)],
  max_volume_um3: (volume) => ["volume", "<=", volume * MM3_PER_UM3 * (1 + SLACK)],
  min_diameter_um: (diameter) => LIMITS.min_volume_um3(ballVolume(diameter)),
  max_diameter_um: (diameter) => LIMITS.max_volume_um3(ballVolume(diameter)),
};

export function listFilters(filters: ObjectFilters): Filter[] {
  return Object.entries(filters).flatMap(([name, given]): Filter[] => {
    if (Object.hasOwn(LIMITS, name)) {
      if (typeof given === "number" && given >= 0) return [LIMITS[name](given)];
      throw new InputError(`The filter ${name} takes a number, 0 or more, not ${JSON.stringify(given)}.`);
    }
    const pairs = Array.isArray(given) ? [given.slice(0, 2), ...(given.length > 2 ? [given.slice(2)] : [])] : [[]];
    if (pairs.every((pair) => pair.length === 2 && Object.hasOwn(COMPARISONS, pair[0]) && Number.isFinite(pair[1]))) {
      return pairs.map(([operator, value]) => [name, operator, value]);
    }
    throw new InputError(
      `The filter ${name} takes one of ${Object.keys(COMPARISONS).join(" ")} and a number, such as [">=", 30], ` +
        `not ${JSON.stringify(given)}. The filters that take a number alone are ${Object.keys(LIMITS).join(", ")}.`,
    );
  });
}

/** The fewest voxels that can pass, so that speckle goes while the image is read. It may be too low, never too high. */
export function fewestVoxels(filters: readonly Filter[], sizeOfVoxel: Readonly<Record<string, number>>): number {
  const floors = filters.filter(([name, operator]) => Object.hasOwn(sizeOfVoxel, name) && /^[>=]/.test(operator));
  return Math.max(0, ...floors.map(([name, , value]) => Math.floor(value / sizeOfVoxel[name])));
}
