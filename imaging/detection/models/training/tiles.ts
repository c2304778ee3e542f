import type { Signal } from "../../../blocks/signal.js";
import type { Patch } from "../../../core/copy-box.js";
import { type Vec3, vec3 } from "../../../core/geometry/affine.js";
import { type Box, grownWithin, wholeBox } from "../../../core/geometry/box.js";
import { CLASSIFIER_TILE } from "../classifier.js";
import { openSignalReader, type SignalReader } from "../signal-reader.js";

/** An image, and its labels on the same grid. */
export interface Example {
  readonly image: Signal;
  readonly labels: Signal;
}

/** Training goes through examples in fixed tiles, so that its result is the same on any machine. */
export interface Tile {
  readonly example: number;
  readonly box: Box;
}

export interface Labelling {
  /** Whether 0 is background. Otherwise it is unlabelled. */
  readonly dense: boolean;
  readonly objectLabel: number;
}

export function largestRead({ grid }: Signal, halo: Vec3): Vec3 {
  return vec3((axis) => Math.min(grid.size[axis], CLASSIFIER_TILE[axis] + 2 * halo[axis]));
}

/** Lists the places of the voxels for which `holds`. */
export function placesWhere(values: Patch["data"], holds: (value: number) => boolean): Int32Array {
  const places: number[] = [];
  for (let at = 0; at < values.length; at++) if (holds(values[at])) places.push(at);
  return Int32Array.from(places);
}

/** Reads tiles for one thread, and keeps the last example open. */
export class TileReader {
  private open: { example: number; image: SignalReader; labels: SignalReader } | undefined;

  constructor(private readonly examples: readonly Example[]) {}

  /** Reads the tile's labels, and its image with `halo` around it, which is the same for all tiles of an example. */
  async read({ example, box }: Tile, halo: Vec3): Promise<{ image: Patch; labels: Patch["data"] }> {
    const { image, labels } = this.examples[example];
    if (this.open?.example !== example) {
      await this.close();
      this.open = {
        example,
        image: await openSignalReader(image, largestRead(image, halo)),
        labels: await openSignalReader(labels, largestRead(labels, [0, 0, 0])),
      };
    }
    return {
      image: await this.open.image.read(grownWithin(box, halo, wholeBox(image.grid))),
      labels: (await this.open.labels.read(box)).data,
    };
  }

  async close(): Promise<void> {
    const { open } = this;
    this.open = undefined;
    await open?.image.close();
    await open?.labels.close();
  }
}
