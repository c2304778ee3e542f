import { applyAffine, invertAffine, product, type Vec3, vec3 } from "../../imaging/core/geometry/affine.js";
import { type Grid, spacingOf } from "../../imaging/core/geometry/grid.js";
import { brightnessOf, centredGrid, FIELD_OF_VIEW_MM, forEachVoxel, regionAt } from "./anatomy.js";
import { seededRandom } from "./random.js";

export interface StainPlan {
  readonly radiusMm: number;
  /** How many objects each region gets, by id. */
  readonly counts: ReadonlyMap<number, number>;
}

export interface PlantedObject {
  readonly region: number;
  /** Its centre in the scan, in RAS mm. */
  readonly position: Vec3;
}

export interface SyntheticBrain {
  readonly grid: Grid;
  /** Autofluorescence, then one per stain. */
  readonly channels: readonly Uint16Array[];
  readonly planted: readonly (readonly PlantedObject[])[];
}

type Random = () => number;
type Bend = (point: Vec3) => Vec3;

const CAMERA_OFFSET = 30;
const NOISE = 25;
const STAIN_BACKGROUND = 0.35;
const OBJECT_BRIGHTNESS = 2400;
/** Objects keep this far from their region's border, so that a fair registration cannot misplace them. */
const MARGIN_MM = 0.16;
const PROBES: readonly Vec3[] = Array.from({ length: 27 }, (_, at) =>
  vec3((axis) => (Math.floor(at / 3 ** axis) % 3) - 1),
)
  .filter((direction) => direction.some(Boolean))
  .map((direction) => vec3((axis) => (MARGIN_MM * direction[axis]) / Math.hypot(...direction)));
const MAX_TRIES = 2_000_000;

function around(random: Random, reach: number): number {
  return (2 * random() - 1) * reach;
}

/** From a point of the scan to the template: a tilt, a stretch, a shift and slow waves. */
function randomBend(random: Random): Bend {
  const [tiltX, tiltY, tiltZ] = vec3(() => around(random, 0.07));
  const [scale, shift, phase] = [0.05, 0.12, Math.PI].map((reach) => vec3(() => around(random, reach)));
  return ([x, y, z]) => [
    (1.03 + scale[0]) * x - tiltZ * y + tiltY * z + shift[0] + 0.14 * Math.sin(1.1 * y + phase[0]),
    (1.03 + scale[1]) * y + tiltZ * x - tiltX * z + shift[1] + 0.12 * Math.sin(1.3 * z + phase[1]),
    (1.03 + scale[2]) * z - tiltY * x + tiltX * y + shift[2] + 0.12 * Math.sin(1.2 * x + phase[2]),
  ];
}

/** Light that fades across the brain, by about a third from one side to the other. */
function randomShading(random: Random): (point: Vec3) => number {
  const [alongX, alongY, alongZ] = [random() < 0.5 ? 0.07 : -0.07, around(random, 0.04), around(random, 0.05)];
  return ([x, y, z]) => 1 + alongX * x + alongY * y + alongZ * z;
}

function plant({ radiusMm, counts }: StainPlan, grid: Grid, bend: Bend, random: Random): PlantedObject[] {
  const wanted = new Map(counts);
  const total = [...counts.values()].reduce((sum, count) => sum + count, 0);
  const gap = 2 * radiusMm + 1.8 * Math.max(...spacingOf(grid));
  const planted: PlantedObject[] = [];
  for (let tries = 0; planted.length < total; tries++) {
    if (tries === MAX_TRIES) throw new Error("The regions have no room for so many objects.");
    const position = vec3((axis) => around(random, FIELD_OF_VIEW_MM[axis] / 2));
    const point = bend(position);
    const region = regionAt(point);
    const left = wanted.get(region);
    if (!left || PROBES.some((probe) => regionAt(vec3((axis) => point[axis] + probe[axis])) !== region)) continue;
    if (planted.some((other) => Math.hypot(...vec3((axis) => other.position[axis] - position[axis])) < gap)) continue;
    wanted.set(region, left - 1);
    planted.push({ region, position });
  }
  return planted;
}

function drawBall(data: Uint16Array, grid: Grid, position: Vec3, radiusMm: number, brightness: number): void {
  const spacing = spacingOf(grid);
  const centre = applyAffine(invertAffine(grid.affine), position);
  const first = vec3((axis) => Math.ceil(centre[axis] - radiusMm / spacing[axis]));
  const last = vec3((axis) => centre[axis] + radiusMm / spacing[axis]);
  for (let z = first[2]; z <= last[2]; z++) {
    for (let y = first[1]; y <= last[1]; y++) {
      for (let x = first[0]; x <= last[0]; x++) {
        const distance = Math.hypot(...[x, y, z].map((index, axis) => (index - centre[axis]) * spacing[axis]));
        if (distance <= radiusMm) data[x + grid.size[0] * (y + grid.size[1] * z)] += brightness;
      }
    }
  }
}

/** A bent, shaded, noisy copy of the toy brain, with objects planted in known regions. */
export function drawBrain(seed: number, spacingMm: Vec3, stains: readonly StainPlan[]): SyntheticBrain {
  const random = seededRandom(seed);
  const bend = randomBend(random);
  const shading = randomShading(random);
  const grid = centredGrid(spacingMm);
  const channels = Array.from({ length: 1 + stains.length }, () => new Uint16Array(product(grid.size)));
  forEachVoxel(grid, (at, point) => {
    const tissue = brightnessOf(regionAt(bend(point))) * shading(point);
    for (let channel = 0; channel < channels.length; channel++) {
      channels[channel][at] = CAMERA_OFFSET + tissue * (channel === 0 ? 1 : STAIN_BACKGROUND) + around(random, NOISE);
    }
  });
  const planted = stains.map((plan, stain) => {
    const objects = plant(plan, grid, bend, random);
    for (const { position } of objects) {
      drawBall(channels[stain + 1], grid, position, plan.radiusMm, OBJECT_BRIGHTNESS * shading(position));
    }
    return objects;
  });
  return { grid, channels, planted };
}
