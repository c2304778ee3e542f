import type { Volume } from "../../imaging/core/volume.js";
import { isSlowByBlocks, type OpenedVolume } from "../../imaging/io/open.js";
import { printWarning } from "../engine/output.js";
import { openImage } from "../formats/open-image.js";
import type { GeometryOptions } from "../options.js";

export type Open = (
  path: string,
  options?: GeometryOptions & { readonly channel?: string },
) => ReturnType<typeof openImage>;

/** Lends a way to open images, and closes them all afterwards. */
export async function withImages<Result>(work: (open: Open) => Promise<Result>): Promise<Result> {
  const volumes: OpenedVolume[] = [];
  try {
    return await work(async (path, options = {}) => {
      const opened = await openImage(path, options);
      volumes.push(opened.volume);
      return opened;
    });
  } finally {
    await Promise.all(volumes.map((volume) => volume.close()));
  }
}

/** A model reads each block with a halo, which decodes whole planes again and again. */
export function warnIfSlow(volume: Volume): void {
  if (!isSlowByBlocks(volume)) return;
  printWarning(
    `${volume.source.path} is stored in whole planes, which is slow for a model. wf convert it to OME-Zarr first.`,
  );
}
