import { vec3 } from "../core/geometry/affine.js";
import type { TaskHandler } from "../core/pool/protocol.js";
import { distanceAt } from "../sparse/nearest.js";
import type { SparseVolume } from "../sparse/volume.js";
import type { Component } from "./components.js";
import { divide } from "./divide.js";
import { fitToImage } from "./fit.js";
import type { Shades } from "./intensities.js";
import { withoutFadingEnds, withoutSpurs } from "./prune.js";
import type { Resolved } from "./settings.js";
import { tidy } from "./tidy.js";
import type { Soma, Tree } from "./tree.js";

export interface ComponentSetup {
  readonly mask: SparseVolume;
  readonly shades?: Shades;
  readonly settings: Resolved;
  readonly stretch: number;
}

/** Neurons that touch, or one that touches no other. */
export interface TracedComponent {
  readonly somas: readonly Soma[];
  /** One for each soma, or none after a failure. */
  readonly trees: readonly Tree[];
  /** Why it could not be traced. */
  readonly failure?: string;
}

/** A smoothed node is often nearer the neurite's axis than the voxel that it came from. */
function withMaskRadii(tree: Tree, mask: SparseVolume): Tree {
  const widest = Math.hypot(...vec3((axis) => mask.size[axis] * mask.spacing[axis]));
  const radii = tree.radii.map((radius, node) => {
    const voxel = vec3((axis) => tree.positions[3 * node + axis] / mask.spacing[axis]);
    return node === 0 ? radius : Math.min(widest, Math.max(radius, distanceAt(mask, ...voxel, "background")));
  });
  return { ...tree, radii };
}

function finish(rough: Tree, { mask, shades, settings, stretch }: ComponentSetup): Tree {
  const pruning = { minBranchLength: settings.minBranchLength, stretch };
  const tree = withMaskRadii(tidy(withoutSpurs(rough, pruning), settings, mask.spacing), mask);
  if (!shades) return tree;
  const { fitted, brightness } = fitToImage(tree, shades);
  return withoutSpurs(withoutFadingEnds(fitted, brightness, pruning), pruning);
}

export default function start(setup: ComponentSetup): TaskHandler<Component, TracedComponent> {
  return {
    run(component: Component): TracedComponent {
      const somas = component.roots.map(({ centre, radius }) => ({ centre, radius }));
      try {
        return { somas, trees: divide(component, setup.settings.smoothSteps).map((tree) => finish(tree, setup)) };
      } catch (error) {
        return { somas, trees: [], failure: (error as Error).message };
      }
    },
  };
}
