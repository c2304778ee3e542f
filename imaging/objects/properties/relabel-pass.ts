import type { TaskHandler } from "../../core/pool/protocol.js";
import { indices } from "../../numeric/counting-sort.js";
import { ArrayReader, ArrayWriter } from "../array-files.js";
import { type BlockRecord, LABEL, RUN_LENGTH, RunReader, type RunStore, Y, Z } from "../run-store.js";
import { type Fragment, reorderRuns, sortRunsBy } from "./object-runs.js";

export interface RelabelSetup {
  readonly store: RunStore;
  /** Each piece's entry is its row, or below 0 if it was dropped or split. */
  readonly objectOf: Int32Array;
  readonly scratch: string;
}

export interface RelabelTask {
  readonly block: number;
  /** Each part comes with the row that its labels count from. */
  readonly parts: readonly (Fragment & { readonly firstRow: number })[];
}

export interface Relabelled extends BlockRecord {
  /** Each of the block's pieces has its row in the table here. */
  readonly rows: Int32Array;
}

/** Writes a block's record anew, with the parts of split objects in their place. Each row in it is one piece. */
export default function start({ store, objectOf, scratch }: RelabelSetup): TaskHandler<RelabelTask, Relabelled> {
  const [runReader, reader, writer] = [
    new RunReader(store),
    new ArrayReader(),
    ArrayWriter.forThread(scratch, "relabelled"),
  ];
  return {
    run({ block, parts }: RelabelTask): Relabelled {
      const labels = new Map<number, number>();
      const kept: number[] = [];
      const keep = (runs: Int32Array, rowOf: (label: number) => number): void => {
        for (let run = 0; run < runs.length; run += RUN_LENGTH) {
          const row = rowOf(runs[run + LABEL]);
          if (row < 0) continue;
          if (!labels.has(row)) labels.set(row, labels.size);
          kept.push(runs[run], runs[run + 1], runs[run + Y], runs[run + Z], labels.get(row) as number);
        }
      };
      keep(runReader.allRuns(block), (label) => objectOf[store.piecesBefore[block] + label]);
      for (const part of parts)
        keep(reader.read(part, new Int32Array(RUN_LENGTH * part.runCount)), (label) => part.firstRow + label);
      const unsorted = Int32Array.from(kept);
      const order = [0, Z, Y].reduce(
        (sorted, field) => sortRunsBy(unsorted, sorted, field),
        indices(kept.length / RUN_LENGTH),
      );
      const { runs } = reorderRuns({ runs: unsorted }, order);
      const { start, size } = runReader.tiling.box(block);
      const before = new Int32Array(size[1] + 1);
      for (let at = Y; at < runs.length; at += RUN_LENGTH) before[runs[at] - start[1] + 1]++;
      for (let y = 1; y <= size[1]; y++) before[y] += before[y - 1];
      const place = writer.append(before, runs);
      return {
        ...place,
        length: writer.length - place.offset,
        pieceCount: labels.size,
        rows: Int32Array.from(labels.keys()),
      };
    },
    close(): void {
      runReader.close();
      reader.close();
      writer.close();
    },
  };
}
