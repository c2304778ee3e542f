import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { columnNotes } from "../../config/columns.js";
import groupStats from "../../steps/group/group-stats.js";
import { scratchFolder } from "../support/wf.js";

it("describes the statistics of a measure whose name starts with another's", async () => {
  const folder = scratchFolder();
  const [tests, untested, table, sidecar] = ["a.tsv", "a.json", "b.tsv", "b.json"].map((name) => join(folder, name));
  writeFileSync(tests, "index\tname\tCD31+length_pval\tCD31+length_density_pval_fdr\n1\tcortex\t0.5\t0.5\n");
  writeFileSync(untested, JSON.stringify({ "CD31+length": {}, "CD31+length_density": {} }));
  const notes = columnNotes("statistics");
  await groupStats({
    input: { tables: [tests], untested: [untested], qualities: [] },
    output: { table, sidecar },
    params: { scans: [], groups: [], about: { Test: "welch" }, excludesFlagged: false, notes },
  } as never);
  expect(JSON.parse(readFileSync(sidecar, "utf8"))).toMatchObject({
    "CD31+length_pval": { Description: notes.pval.Description },
    "CD31+length_density_pval_fdr": { Description: notes.pval_fdr.Description },
  });
});
