import { join } from "node:path";
import { expect, it } from "vitest";
import { readParquet } from "../../imaging/io/tables/parquet-read.js";
import { writeParquet } from "../../imaging/io/tables/parquet-write.js";
import { describeWith, pythonPeers, runPeer } from "../support/needs.js";
import { scratchFolder } from "../support/wf.js";

describeWith([pythonPeers], "our Parquet tables", () => {
  it.each([0, 1, 100_003])(
    "of %d rows are the same to pyarrow and to us, however often values repeat",
    async (rows) => {
      const numbers = Float64Array.from({ length: rows }, (_, row) => row);
      const [types, columns] = [{ share: "double" }, { share: numbers.map((row) => 1 / (row + 3)) }];
      for (const kinds of [1, 256, 257, 65_536, 65_537]) {
        Object.assign(types, { [`id ${kinds}`]: "integer", [`näme ${kinds}`]: "text" });
        columns[`id ${kinds}`] = numbers.map((row) => ((row % kinds) - 2) * 2 ** 31);
        columns[`näme ${kinds}`] = Array.from(numbers, (row) => (row % kinds === 1 ? "" : `é${row % kinds}`));
      }
      const path = join(scratchFolder(), "a.parquet");
      await writeParquet(path, types, [columns]);
      const peer = runPeer("parquet.py", path);
      expect(peer.types).toEqual(["double", ...Array(5).fill(["int64", "string"]).flat()]);
      const batches = [];
      for await (const batch of readParquet(path)) batches.push(batch);
      for (const [name, values] of Object.entries(columns)) {
        const ours = batches.flatMap((batch) => [...batch[name]]);
        expect([peer.columns[name].join() === values.join(), ours.join() === values.join()], name).toEqual([
          true,
          true,
        ]);
      }
    },
  );
});
