import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { readParquet } from "../../../imaging/io/tables/parquet-read.js";
import { writeParquet } from "../../../imaging/io/tables/parquet-write.js";
import { writeTsv } from "../../../imaging/io/tables/write-tsv.js";
import { scratchFolder } from "../../support/wf.js";

describe("writing tables", () => {
  it("keeps users' text from becoming a formula, a column or a row", () => {
    const path = join(scratchFolder(), "a.tsv");
    const cells = ["=1+1", "@cmd", "-3.5", "a\tb\nc", 'the "core"', -2, Number.NaN, Infinity, undefined];
    writeTsv(
      path,
      ["+x"],
      cells.map((cell) => [cell]),
    );
    expect(readFileSync(path, "utf8")).toBe(`'+x\n'=1+1\n'@cmd\n-3.5\na b c\n"the ""core"""\n-2\nn/a\nn/a\nn/a\n`);
  });

  it("reads back a Parquet table of several row groups, with exact ids", async () => {
    const path = join(scratchFolder(), "a.parquet");
    const id = Float64Array.from({ length: 250_001 }, (_, row) => 2 ** 32 - 1 - row);
    const rows = { id, share: id.map((value) => 1 / value), name: Array.from(id, (value) => `région ${value % 3}`) };
    await writeParquet(path, { id: "integer", share: "double", name: "text" }, [rows]);
    const batches = [];
    for await (const batch of readParquet(path)) batches.push(batch);
    expect(batches.length).toBe(3);
    for (const [name, values] of Object.entries(rows)) {
      expect(batches.flatMap((batch) => [...batch[name]]).join()).toBe(values.join());
    }
  });
});
