import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { openVolume } from "../../imaging/io/open.js";
import { readSeeds } from "../../imaging/neurons/seeds.js";
import { formatSwc } from "../../imaging/neurons/swc.js";
import { traceNeurons } from "../../imaging/neurons/trace.js";
import { childCounts } from "../../imaging/neurons/tree.js";
import { dataPath, describeWith, publicData, pythonPeers, runPeer } from "../support/needs.js";
import { scratchFolder } from "../support/wf.js";

const VOXELS = { origin: [0, 0, 0], unit: [0.33, 0.33, 1] };

describeWith([publicData, pythonPeers], "the DIADEM olfactory fibres", () => {
  it("are traced from their roots to a mean cable F1 of 0.85, as trees that NeuroM loads", async () => {
    const folder = scratchFolder();
    const [files, tips] = [[], []];
    for (const stack of [1, 3, 4, 5, 6]) {
      const [image, gold] = ["tif", "swc"].map((extension) =>
        dataPath("neurons-diadem-op", `OP_${stack}.${extension}`),
      );
      const volume = await openVolume({ path: image, voxelSize: VOXELS.unit });
      const [{ trees }] = await traceNeurons(volume, { seeds: readSeeds(gold, VOXELS), threads: 1 });
      writeFileSync(join(folder, `${stack}.swc`), formatSwc(trees[0], VOXELS));
      files.push(gold, join(folder, `${stack}.swc`));
      tips.push(childCounts(trees[0]).filter((count) => count === 0).length);
    }
    const scores = runPeer("neurons_peer.py", ...files);
    expect(scores.map((score) => score.tips)).toEqual(tips);
    expect(scores.reduce((sum, { f1 }) => sum + f1, 0) / scores.length).toBeGreaterThanOrEqual(0.85);
  }, 300_000);
});
