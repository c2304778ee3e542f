// Finds the somas in one box: a closing, a watershed of the distance transform, an opening, and rays to measure each.

import { type Vec3, vec3 } from "../core/geometry/affine.js";
import { type Box, wholeBox } from "../core/geometry/box.js";
import type { TaskHandler } from "../core/pool/protocol.js";
import { SparseBuilder } from "../sparse/builder.js";
import { fillCavities } from "../sparse/components.js";
import { distancesIn } from "../sparse/distance.js";
import { cutOut, dilate, erode, RADIUS_SLACK } from "../sparse/morphology.js";
import { forEachRun, isForeground, type SparseVolume } from "../sparse/volume.js";
import { fitSoma } from "./fit.js";
import type { SparseIntensities } from "./intensities.js";
import { equalVolumeRadius, RAYS } from "./rays.js";
import type { ResolvedSettings } from "./settings.js";
import { pointDistance, type Soma } from "./tree.js";

export interface SomaSetup {
  readonly mask: SparseVolume;
  readonly intensities?: SparseIntensities;
  readonly settings: ResolvedSettings;
}

/** Two peaks are two somas when the neck between them is narrower than this share of the smaller. */
const NECK_SHARE = 0.85;
/** A hollow soma has foreground in most directions. A tangle of neurites, which closing also fills, has not. */
const MIN_ENCLOSED_SHARE = 0.7;
export const RIM: Vec3 = [1, 1, 1];

/** This many voxels of background keep a closing off a volume's faces. */
export function closingPadding({ spacing }: SparseVolume, { closeRadius }: ResolvedSettings): Vec3 {
  return vec3((axis) => Math.ceil(closeRadius / spacing[axis]) + 1);
}

/**
 * Closes a box of the mask, and gives it a rim of background. Cavities are filled between the dilation and the erosion,
 * so that a shell with a hole in it becomes solid however wide it is.
 */
export function closeSomas(mask: SparseVolume, box: Box, settings: ResolvedSettings): SparseVolume {
  const { closeRadius } = settings;
  const padding = closingPadding(mask, settings);
  const inner = { start: padding, size: box.size };
  const closed = erode(fillCavities(dilate(cutOut(mask, box, padding), closeRadius)), closeRadius, inner);
  return cutOut(closed, inner, RIM);
}

/** Finds the largest inscribed ball at each peak of the distances above `least`, by a watershed from the top down. */
function inscribedBalls({ size, spacing }: SparseVolume, depths: Float32Array, least: number): Soma[] {
  const deep: number[] = [];
  for (let at = 0; at < depths.length; at++) if (depths[at] > least) deep.push(at);
  const around = Array.from(
    { length: 27 },
    (_, at) => (at % 3) - 1 + size[0] * ((Math.floor(at / 3) % 3) - 1 + size[1] * (Math.floor(at / 9) - 1)),
  );
  const above = new Int32Array(depths.length).fill(-1);
  const peakOver = (voxel: number): number => (above[voxel] === voxel ? voxel : peakOver(above[voxel]));
  for (const voxel of deep.sort((a, b) => depths[b] - depths[a] || a - b)) {
    const peaks = around.filter((step) => above[voxel + step] >= 0).map((step) => peakOver(voxel + step));
    const highest = peaks.reduce((best, peak) => (depths[peak] > depths[best] ? peak : best), peaks[0] ?? voxel);
    above[voxel] = highest;
    for (const peak of peaks) if (depths[voxel] >= NECK_SHARE * depths[peak]) above[peak] = highest;
  }
  return deep
    .filter((voxel) => above[voxel] === voxel)
    .map((voxel) => {
      const candidate = [
        voxel % size[0],
        Math.floor(voxel / size[0]) % size[1],
        Math.floor(voxel / (size[0] * size[1])),
      ];
      return { centre: vec3((axis) => candidate[axis] * spacing[axis]), radius: depths[voxel] };
    });
}

/** The ball whose cell of the power diagram holds a point. */
function nearestBall(balls: readonly Soma[], point: Vec3): Soma {
  const power = ({ centre, radius }: Soma): number => pointDistance(centre, point) ** 2 - radius ** 2;
  return balls.reduce((best, ball) => (power(ball) < power(best) ? ball : best));
}

function cellCentroids(opened: SparseVolume, balls: readonly Soma[]): Vec3[] {
  const [alongX, alongY, alongZ] = opened.spacing;
  const sums = new Map(balls.map((ball) => [ball, [0, 0, 0, 0]]));
  forEachRun(opened, wholeBox(opened), (first, end, y, z) => {
    for (let x = first; x < end; x++) {
      const point: Vec3 = [x * alongX, y * alongY, z * alongZ];
      const sum = sums.get(nearestBall(balls, point)) as number[];
      for (let axis = 0; axis < 3; axis++) sum[axis] += point[axis];
      sum[3]++;
    }
  });
  return [...sums.values()].map((sum) => vec3((axis) => sum[axis] / sum[3]));
}

/** Finds the somas in a box of the mask, in µm from the first voxel of its rim. */
function somasIn(whole: SparseVolume, box: Box, settings: ResolvedSettings): Soma[] {
  const mask = cutOut(whole, box, RIM);
  const { spacing } = mask;
  const depths = distancesIn(closeSomas(whole, box, settings), wholeBox(mask), "background");
  const balls = inscribedBalls(mask, depths, settings.openRadius * RADIUS_SLACK);
  if (balls.length === 0) return [];
  const cores = new SparseBuilder(mask.size, spacing);
  cores.addBox(wholeBox(mask), depths, settings.openRadius * RADIUS_SLACK);
  const opened = dilate(cores.finish(), settings.openRadius);
  const holds = (volume: SparseVolume, point: Vec3): boolean =>
    isForeground(volume, ...vec3((axis) => Math.round(point[axis] / spacing[axis])));
  const step = Math.min(...spacing) / 4;
  return cellCentroids(opened, balls).flatMap((centre, index) => {
    // Rays end at the mask's own surface, since closing adds a collar round each dendrite.
    const reaches = RAYS.map((ray) => {
      let reach = 0;
      for (let along = 0, beyond = 0; beyond <= Math.max(...spacing); along += step) {
        const point = vec3((axis) => centre[axis] + along * ray[axis]);
        if (nearestBall(balls, point) !== balls[index]) break;
        if (holds(mask, point)) reach = along + step / 2;
        if (!holds(opened, point)) beyond += step;
      }
      return reach;
    }).filter((reach) => reach > balls[index].radius / 2);
    return reaches.length >= MIN_ENCLOSED_SHARE * RAYS.length ? [{ centre, radius: equalVolumeRadius(reaches) }] : [];
  });
}

/** A soma that is centred in a box may reach this many voxels beyond it. */
export function somaMargin({ spacing }: SparseVolume, { openRadius }: ResolvedSettings): Vec3 {
  return vec3((axis) => Math.ceil((1.5 * openRadius) / spacing[axis]) + 1);
}

export default function start({ mask, intensities, settings }: SomaSetup): TaskHandler<Box, Soma[]> {
  const { spacing } = mask;
  const margin = somaMargin(mask, settings);
  return {
    run(candidate: Box): Soma[] {
      const start = vec3((axis) => candidate.start[axis] - margin[axis]);
      const size = vec3((axis) => candidate.size[axis] + 2 * margin[axis]);
      const isInCandidate = (at: number, axis: number): boolean =>
        Math.abs(at / spacing[axis] - candidate.start[axis] - (candidate.size[axis] - 1) / 2) <=
        candidate.size[axis] / 2 + 1;
      return somasIn(mask, { start, size }, settings)
        .map(({ centre, radius }) => ({
          centre: vec3((axis) => centre[axis] + (start[axis] - RIM[axis]) * spacing[axis]),
          radius,
        }))
        .filter(({ centre }) => centre.every(isInCandidate))
        .map((soma) => (intensities ? fitSoma(soma, intensities) : soma));
    },
  };
}
