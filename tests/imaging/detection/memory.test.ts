import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { execaNode } from "execa";
import { expect, it } from "vitest";
import { writeHugeScan } from "../../support/huge-scan.js";
import { scratchFolder } from "../../support/wf.js";

it("the cells of a scan of four times the budget are found within it, however many threads are asked for", async () => {
  const { path, bytes } = await writeHugeScan(scratchFolder(), { chunks: 6, side: 128, levels: 1 });
  const options = { threshold: 1500 / 65_535, threads: 16, memoryBytes: bytes / 4 };
  const script = join(scratchFolder(), "find.mjs");
  writeFileSync(
    script,
    `import { findCells, openVolume } from "${new URL("../../../dist/imaging/api.js", import.meta.url)}";
    const volume = await openVolume(${JSON.stringify({ path })});
    const cells = await findCells(volume, { probability: volume, ...${JSON.stringify(options)} });
    console.log(JSON.stringify([cells.X.length, 1024 * process.resourceUsage().maxRSS]));`,
  );
  const [rods, peakBytes] = JSON.parse((await execaNode(script, { nodeOptions: [] })).stdout);
  // The tissue covers 24 of the 6 × 6 columns of chunks, and each has 16 rods.
  expect(rods).toBe(24 * 16);
  expect(peakBytes).toBeLessThan(options.memoryBytes);
});
