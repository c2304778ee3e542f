import { InputError } from "../../../core/errors.js";
import { type Vec3, vec3 } from "../../../core/geometry/affine.js";
import type { Grid } from "../../../core/geometry/grid.js";
import { parseOrientation } from "../../../core/geometry/orientation.js";
import { type Axis, type AxisMap, spatialPart } from "../../axes.js";
import { coarserGrid, guessFactors, MICROMETRES_PER_MM, millimetresPer, placeGrid } from "../../placement.js";

interface Transformation {
  readonly type: string;
  readonly scale?: number[];
  readonly translation?: number[];
}

export interface Multiscale {
  readonly version?: string;
  readonly axes?: readonly (Axis | string | null)[];
  readonly datasets: readonly { readonly path: string; readonly coordinateTransformations?: Transformation[] }[];
  readonly coordinateTransformations?: Transformation[];
}

export function axesOf({ axes }: Multiscale): Axis[] | undefined {
  return axes?.map((axis) => (typeof axis === "object" && axis !== null ? axis : { name: axis }));
}

/** Returns what the root attributes say. The older `orientation` lists its letters as z, y, x. */
export function statedOrientation(attributes: Readonly<Record<string, unknown>>, location: string): string | undefined {
  const { xyz_orientation: current, orientation: legacy } = attributes;
  if (typeof current === "string") return parseOrientation(current, `${location}, attribute xyz_orientation`);
  if (typeof legacy !== "string") return undefined;
  return [...parseOrientation(legacy, `${location}, attribute orientation`)].reverse().join("");
}

interface Mapping {
  readonly scale: Vec3;
  readonly translation: Vec3;
}

function compose(steps: readonly Transformation[], axes: AxisMap, rank: number, location: string): Mapping {
  let [scale, translation]: Vec3[] = [
    [1, 1, 1],
    [0, 0, 0],
  ];
  for (const step of steps.filter(({ type }) => type !== "identity")) {
    const numbers = step.type === "scale" ? step.scale : step.type === "translation" ? step.translation : undefined;
    const values = spatialPart(numbers ?? [], axes, step.type === "scale" ? 1 : 0);
    const valid = values.every((value) => Number.isFinite(value) && (step.type !== "scale" || value > 0));
    if (numbers?.length !== rank || !valid) {
      throw new InputError(
        `${location}: the transformation ${JSON.stringify(step).slice(0, 200)} is not supported. ` +
          `It must be a scale above 0 or a translation, with ${rank} numbers.`,
      );
    }
    if (step.type === "scale") scale = vec3((axis) => scale[axis] * values[axis]);
    translation = vec3((axis) =>
      step.type === "scale" ? translation[axis] * values[axis] : translation[axis] + values[axis],
    );
  }
  return { scale, translation };
}

/**
 * Returns millimetres per unit along x, y and z; undefined if no axis has a unit of length. An axis without one follows
 * the others.
 */
function unitsOf(multiscale: Multiscale, { space }: AxisMap, location: string): Vec3 | undefined {
  const units = space.map((at) => {
    const unit = axesOf(multiscale)?.[at]?.unit;
    if (!unit || /^(unit|pixel|px|voxel)s?$/i.test(unit)) return undefined;
    if (!millimetresPer(unit)) throw new InputError(`${location}: "${unit}" is not a known unit of length.`);
    return millimetresPer(unit);
  });
  const common = units.find(Boolean);
  return common ? vec3((axis) => units[axis] ?? common) : undefined;
}

/** Returns the grid of each level, given the arrays' shapes. */
export function placeLevels(
  multiscale: Multiscale,
  shapes: readonly (readonly number[])[],
  { axes, orientation, location }: { axes: AxisMap; orientation: string; location: string },
): { grids: Grid[]; statesVoxelSize: boolean } {
  const perLevel = multiscale.datasets.map((dataset) => dataset.coordinateTransformations ?? []);
  const shared = multiscale.coordinateTransformations ?? [];
  const mappings = perLevel.map((steps) => compose([...steps, ...shared], axes, shapes[0].length, location));
  const sizes = shapes.map((shape) => spatialPart(shape, axes));
  const [finest] = mappings;
  const stated = unitsOf(multiscale, axes, location);
  const units = stated ?? vec3(() => 1 / MICROMETRES_PER_MM);
  const base = placeGrid(sizes[0], {
    orientation,
    spacing: vec3((axis) => finest.scale[axis] * units[axis]),
    translation: vec3((axis) => finest.translation[axis] * units[axis]),
  });
  const grids = mappings.map(({ scale, translation }, level) => {
    const has = (type: string): boolean => perLevel[level].some((step) => step.type === type);
    const factors = has("scale")
      ? vec3((axis) => scale[axis] / finest.scale[axis])
      : guessFactors(sizes[0], sizes[level]);
    const firstCentre = vec3((axis) => (translation[axis] - finest.translation[axis]) / finest.scale[axis]);
    return coarserGrid(base, sizes[level], factors, has("translation") ? firstCentre : undefined);
  });
  return { grids, statesVoxelSize: Boolean(stated) || finest.scale.some((step) => step !== 1) };
}
