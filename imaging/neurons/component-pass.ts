// Turns one connected component of the skeleton into finished trees: divided among its somas, pruned, smoothed and
// fitted.

import { vec3 } from "../core/geometry/affine.js";
import type { TaskHandler } from "../core/pool/protocol.js";
import { distanceAt } from "../sparse/nearest.js";
import type { SparseVolume } from "../sparse/volume.js";
import type { Component } from "./components.js";
import { fitToImage } from "./fit.js";
import type { SparseIntensities } from "./intensities.js";
import { withoutFadingEnds, withoutSpurs } from "./prune.js";
import { smoothAndResample } from "./resample-tree.js";
import type { ResolvedSettings } from "./settings.js";
import { shortestPathForest } from "./shortest-path-forest.js";
import type { Soma, Tree } from "./tree.js";

export interface ComponentSetup {
  readonly mask: SparseVolume;
  readonly intensities?: SparseIntensities;
  readonly settings: ResolvedSettings;
  readonly stretch: number;
}

/** A group of neurons that touch, or one neuron that touches no other. */
export interface TracedComponent {
  readonly somas: readonly Soma[];
  /** There is one tree for each soma, or none after a failure. */
  readonly trees: readonly Tree[];
  /** The reason why the component could not be traced. */
  readonly failure?: string;
}

/**
 * Measures the radii again in the mask, since a smoothed node is often nearer the neurite's axis than its voxel was.
 */
function withMaskRadii(tree: Tree, mask: SparseVolume): Tree {
  const widest = Math.hypot(...vec3((axis) => mask.size[axis] * mask.spacing[axis]));
  const radii = tree.radii.map((radius, node) => {
    const voxel = vec3((axis) => tree.positions[3 * node + axis] / mask.spacing[axis]);
    return node === 0 ? radius : Math.min(widest, Math.max(radius, distanceAt(mask, ...voxel, "background")));
  });
  return { ...tree, radii };
}

function finishTree(rough: Tree, { mask, intensities, settings, stretch }: ComponentSetup): Tree {
  const pruning = { minBranchLength: settings.minBranchLength, stretch };
  const tree = withMaskRadii(smoothAndResample(withoutSpurs(rough, pruning), settings, mask.spacing), mask);
  if (!intensities) return tree;
  const { fitted, brightness } = fitToImage(tree, intensities);
  return withoutSpurs(withoutFadingEnds(fitted, brightness, pruning), pruning);
}

export default function start(setup: ComponentSetup): TaskHandler<Component, TracedComponent> {
  return {
    run(component: Component): TracedComponent {
      const somas = component.roots.map(({ centre, radius }) => ({ centre, radius }));
      try {
        return {
          somas,
          trees: shortestPathForest(component, setup.settings.smoothSteps).map((tree) => finishTree(tree, setup)),
        };
      } catch (error) {
        return { somas, trees: [], failure: (error as Error).message };
      }
    },
  };
}
