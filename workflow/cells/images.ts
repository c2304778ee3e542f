import type { Volume } from "../../imaging/core/volume.js";
import { isSlowByBlocks } from "../../imaging/io/open.js";
import { printWarning } from "../engine/output.js";

/** A model reads each block with a halo, which decodes whole planes again and again. */
export function warnIfSlow(volume: Volume): void {
  if (!isSlowByBlocks(volume)) return;
  printWarning(
    `${volume.source.path} is stored in whole planes, which is slow for a model. wf convert it to OME-Zarr first.`,
  );
}
