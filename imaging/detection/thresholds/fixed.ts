// A fixed threshold: objects are the 26-connected voxels above it.
import { labelBlocks } from "../../objects/label-blocks.js";
import type { Detector } from "../detector.js";
import type { Method } from "../methods.js";

/** Every method that ends in a threshold, on the intensities or on another image, finds its pieces like this. */
export const piecesAboveThreshold: Detector<Method>["findPieces"] = (_, setup, slab, pool, warn) =>
  labelBlocks(setup, slab, pool, warn);

export const fixed: Detector<Extract<Method, { kind: "fixed" }>> = {
  findPieces: piecesAboveThreshold,
  preview: ({ threshold }) => ({ threshold, warnings: [] }),
};
