import { InputError } from "../../../core/errors.js";
import type { TaskHandler } from "../../../core/pool/protocol.js";
import { type Example, type Tile, TileReader } from "./tiles.js";

/** What the voxels of one label add up to. */
export interface Tally {
  voxels: number;
  brightness: number;
}

const MOST_LABEL = 255;

/** Tallies a tile by label. */
export default function start(examples: readonly Example[]): TaskHandler<Tile, Map<number, Tally>> {
  const reader = new TileReader(examples);
  return {
    async run(tile: Tile): Promise<Map<number, Tally>> {
      const { image, labels } = await reader.read(tile, [0, 0, 0]);
      const tallies = Array.from({ length: MOST_LABEL + 1 }, (): Tally => ({ voxels: 0, brightness: 0 }));
      tallies[0].voxels = labels.length;
      for (let at = 0; at < labels.length; at++) {
        if (labels[at] === 0) continue;
        const tally = tallies[labels[at]];
        if (!tally) {
          throw new InputError(
            `${examples[tile.example].labels.blocks.source.path} holds the value ${labels[at]}, but labels are whole ` +
              `numbers from 0 to ${MOST_LABEL}: 1 for every object, 2 and up for other things. Is it the label image?`,
          );
        }
        tallies[0].voxels--;
        tally.voxels++;
        if (Number.isFinite(image.data[at])) tally.brightness += Math.abs(image.data[at]);
      }
      return new Map([...tallies.entries()].filter(([, { voxels }]) => voxels > 0));
    },
    close: () => reader.close(),
  };
}
