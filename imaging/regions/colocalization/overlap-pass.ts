import { type Affine, product } from "../../core/geometry/affine.js";
import { type Box, intersectBoxes, mappedBox, placeIn, wholeBox } from "../../core/geometry/box.js";
import type { TaskHandler } from "../../core/pool/protocol.js";
import type { RunMask } from "../../objects/find-objects.js";
import { END_X, LABEL, RUN_LENGTH, RunReader, Y, Z } from "../../objects/run-store.js";

export interface OverlapSetup {
  /** Each of its positive voxels is looked up in the other mask. */
  readonly fine: RunMask;
  readonly other: RunMask;
  /** This maps the fine mask's voxel indices to the other's. */
  readonly toOther: Affine;
}

/** Finds a block's overlaps, as triples of a fine object, another, and their shared voxels. A pair may come often. */
export default function start({ fine, other, toOther }: OverlapSetup): TaskHandler<number, Int32Array> {
  const [ours, theirs] = [new RunReader(fine.store), new RunReader(other.store)];
  /** Each voxel of a box holds 1 + the other mask's object there. All are 0 between blocks. */
  let tile = new Int32Array(0);

  const paint = (
    { start, size }: Box,
    drawn: readonly { block: number; runs: Int32Array }[],
    isErasing: boolean,
  ): void => {
    for (const { block, runs } of drawn) {
      for (let run = 0; run < runs.length; run += RUN_LENGTH) {
        const row = size[0] * (runs[run + Y] - start[1] + size[1] * (runs[run + Z] - start[2])) - start[0];
        const value = isErasing ? 0 : other.objectOf[other.store.piecesBefore[block] + runs[run + LABEL]] + 1;
        for (let x = runs[run]; x < runs[run + END_X]; x++) tile[row + x] = value;
      }
    }
  };

  const lookUp = (block: number, box: Box): Int32Array => {
    const runs = ours.allRuns(block);
    const { objectOf, store } = fine;
    const triples: number[] = [];
    /** This tells for each piece where the count of its last partner lies. */
    const lastCount = new Int32Array(store.piecesBefore[block + 1] - store.piecesBefore[block]);
    for (let run = 0; run < runs.length; run += RUN_LENGTH) {
      const label = runs[run + LABEL];
      const object = objectOf[store.piecesBefore[block] + label];
      for (let x = runs[run]; object >= 0 && x < runs[run + END_X]; x++) {
        const place = placeIn(box, toOther, x, runs[run + Y], runs[run + Z]);
        const partner = place < 0 ? -1 : tile[place] - 1;
        if (partner < 0) continue;
        if (lastCount[label] === 0 || triples[lastCount[label] - 1] !== partner)
          lastCount[label] = triples.push(object, partner, 0) - 1;
        triples[lastCount[label]]++;
      }
    }
    return Int32Array.from(triples);
  };

  return {
    run(block: number): Int32Array {
      const box = intersectBoxes(mappedBox(toOther, ours.tiling.box(block)), wholeBox(other.grid));
      if (!box) return new Int32Array(0);
      const drawn = theirs.blocksIn(box).map((otherBlock) => {
        theirs.kernel.release();
        const { address, count } = theirs.runsIn(otherBlock, box);
        return { block: otherBlock, runs: new Int32Array(theirs.kernel.buffer, address, RUN_LENGTH * count).slice() };
      });
      if (drawn.length === 0) return new Int32Array(0);
      if (tile.length < product(box.size)) tile = new Int32Array(product(box.size));
      paint(box, drawn, false);
      const triples = lookUp(block, box);
      paint(box, drawn, true);
      return triples;
    },
    close(): void {
      ours.close();
      theirs.close();
    },
  };
}
