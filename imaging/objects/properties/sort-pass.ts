import { type Signal, valueTypeOf } from "../../blocks/signal.js";
import type { TaskHandler } from "../../core/pool/protocol.js";
import { lowerBound } from "../../numeric/binary-search.js";
import { indices } from "../../numeric/counting-sort.js";
import { ArrayWriter } from "../array-files.js";
import { LABEL, RUN_LENGTH, RunReader, type RunStore } from "../run-store.js";
import { type Fragment, reorderRuns, sortRunsBy, splitByLabel, voxelsIn } from "./object-runs.js";

export interface SortSetup {
  readonly store: RunStore;
  readonly objectOf: Int32Array;
  /** The first object of each batch, and last the number of objects. */
  readonly batchStarts: Int32Array;
  /** The signal whose values are in the store, if they are. */
  readonly valuesOf?: Signal;
  readonly scratch: string;
}

export type SortedBlock = readonly (readonly [batch: number, fragment: Fragment])[];

/** Returns -1 for a piece that belongs to no object. */
function batchOf(starts: Int32Array, object: number): number {
  return lowerBound(starts, object + 1) - 1;
}

/** Deals a block's runs out to the batches of their objects. */
export default function start({
  store,
  objectOf,
  batchStarts,
  valuesOf,
  scratch,
}: SortSetup): TaskHandler<number, SortedBlock> {
  const reader = new RunReader(store);
  const writer = ArrayWriter.forThread(scratch, "sorted");
  return {
    run(block: number): SortedBlock {
      const runs = reader.allRuns(block);
      const values = valuesOf && reader.read(block, new (valueTypeOf(valuesOf))(voxelsIn(runs)), reader.runsEnd(block));
      const objects = objectOf.subarray(store.piecesBefore[block], store.piecesBefore[block + 1]);
      const batches = objects.map((object) => batchOf(batchStarts, object));
      const ofRuns = runs.slice();
      for (let at = LABEL; at < runs.length; at += RUN_LENGTH) ofRuns[at] = batches[runs[at]];
      const sorted = reorderRuns({ runs, values }, sortRunsBy(ofRuns, indices(runs.length / RUN_LENGTH), LABEL));
      return [...splitByLabel(sorted, (piece) => batches[piece])].flatMap((part) => {
        const batch = batches[part.runs[LABEL]];
        if (batch < 0) return [];
        for (let at = LABEL; at < part.runs.length; at += RUN_LENGTH) part.runs[at] = objects[part.runs[at]];
        const place = writer.append(part.runs, ...(part.values ? [part.values] : []));
        return [[batch, { ...place, runCount: part.runs.length / RUN_LENGTH }] as const];
      });
    },
    close(): void {
      reader.close();
      writer.close();
    },
  };
}
