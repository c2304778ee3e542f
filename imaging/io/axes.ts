import { InputError } from "../core/errors.js";
import { type Vec3, vec3 } from "../core/geometry/affine.js";

const ROLES: Readonly<Record<string, RegExp>> = {
  x: /^x$/i,
  y: /^y$/i,
  z: /^z$/i,
  c: /^(c|ch|channels?)$/i,
  t: /^(t|time)$/i,
};
const ROLES_OF_TYPE: Readonly<Record<string, string>> = { space: "xyz", channel: "c", time: "t" };

export interface Axis {
  readonly name?: string | null;
  readonly type?: string;
  readonly unit?: string;
}

/** An axis map gives the index of each of an image's axes among the array's, or -1 for one that it lacks. */
export interface AxisMap {
  readonly space: Vec3;
  readonly channel: number;
  readonly time: number;
}

/** Axes that have no names are taken for the last so many of t, c, z, y and x. */
export function defaultAxes(rank: number): AxisMap {
  const [x, y, z, channel, time] = [1, 2, 3, 4, 5].map((fromEnd) => Math.max(-1, rank - fromEnd));
  return { space: [x, y, z], channel, time };
}

export function spatialPart(values: readonly number[], { space }: AxisMap, missing: number = 1): Vec3 {
  return vec3((axis) => values[space[axis]] ?? missing);
}

/** Axes are known by name, then by type, and otherwise by their place from the end. */
export function mapAxes(axes: readonly Axis[] | undefined, rank: number, location: string): AxisMap {
  if (rank < 2 || rank > 5) throw new InputError(`${location}: an image has 2 to 5 dimensions, but this has ${rank}.`);
  if (!axes) return defaultAxes(rank);
  if (axes.length !== rank) {
    throw new InputError(`${location}: the metadata names ${axes.length} axes, but this array has ${rank} dimensions.`);
  }
  const roles = axes.map(({ name }) => Object.keys(ROLES).find((role) => ROLES[role].test(name ?? "")));
  for (const typed of [true, false]) {
    for (let at = rank - 1; at >= 0; at--) {
      const type = axes[at].type;
      const choices = typed ? (ROLES_OF_TYPE[type ?? ""] ?? "") : type ? "ct" : "xyzct";
      roles[at] ??= [...choices].find((role) => !roles.includes(role));
    }
  }
  if (new Set(roles.filter(Boolean)).size < rank || !roles.includes("x") || !roles.includes("y")) {
    throw new InputError(`${location}: the axes ${axes.map(({ name }) => name).join(", ")} are not those of an image.`);
  }
  return { space: vec3((axis) => roles.indexOf("xyz"[axis])), channel: roles.indexOf("c"), time: roles.indexOf("t") };
}
