import { InputError } from "../../imaging/core/errors.js";
import { vec3 } from "../../imaging/core/geometry/affine.js";
import { readSeeds } from "../../imaging/neurons/seeds.js";
import type { SwcFrame } from "../../imaging/neurons/swc.js";
import type { Tracer } from "../../imaging/neurons/trace.js";
import type { Soma } from "../../imaging/neurons/tree.js";
import { distanceAt } from "../../imaging/sparse/nearest.js";
import { printWarning } from "../engine/output.js";
import type { TraceFlags } from "./flags.js";

/** This frame gives positions as voxels of the traced level. */
export function voxelFrame({ foreground, mask }: Tracer): SwcFrame {
  return { origin: foreground.levelOrigin, unit: mask.spacing };
}

function isOnForeground({ centre, radius }: Soma, { mask, origin, settings }: Tracer): boolean {
  const reach = radius + settings.maxGap + Math.max(...mask.spacing);
  return (
    distanceAt(mask, ...vec3((axis) => (centre[axis] - origin[axis]) / mask.spacing[axis]), "foreground", reach) < reach
  );
}

/** Returns the seeds of `path` that lie in the traced part of the image. `inMicrons` is its seeds read as µm. */
export function placeSeeds(path: string, inMicrons: readonly Soma[], flags: TraceFlags, tracer: Tracer): Soma[] {
  const hits = (seeds: readonly Soma[]): number => seeds.filter((seed) => isOnForeground(seed, tracer)).length;
  const inVoxels = (): Soma[] => readSeeds(path, voxelFrame(tracer));
  // Whoever asks for trees in voxels may well have seeds in voxels.
  const seemVoxels = !flags.seedUnits && flags.disableSwcScaling && hits(inMicrons) === 0 && hits(inVoxels()) > 0;
  if (seemVoxels)
    printWarning(`the seeds of ${path} lie on neurons only if they are in voxels, so they are read as voxels.`);
  const seeds = seemVoxels || flags.seedUnits === "voxels" ? inVoxels() : inMicrons;
  const covered = seeds.filter(({ centre }) => tracer.covers(centre));
  const advice = "Seeds are in µm from the first voxel: check --voxel-size, or pass --seed-units voxels.";
  if (covered.length === 0) throw new InputError(`${path}: no seed lies in the traced part of the image. ${advice}`);
  if (covered.length < seeds.length)
    printWarning(
      `${seeds.length - covered.length} of the ${seeds.length} seeds lie outside the traced part of the image, and are left out.`,
    );
  const missed = covered.length - hits(covered);
  if (missed > 0) printWarning(`${missed} of the ${seeds.length} seeds have no foreground near them. ${advice}`);
  return covered;
}
