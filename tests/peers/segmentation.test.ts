import { join } from "node:path";
import { beforeAll, expect, it } from "vitest";
import { describeWith, pythonPeers, runPeer } from "../support/needs.js";
import { scratchFolder, wf } from "../support/wf.js";

const CASES = [
  { chunks: [128, 128, 128], minArea: 1, removeEdge: false },
  { chunks: [1, 270, 300], minArea: 30, removeEdge: true },
  { chunks: [37, 53, 41], minArea: 2, removeEdge: true },
];
const OTSU_CHUNKS = [64, 64, 64];

describeWith([pythonPeers], "wf segment beside scipy", () => {
  const folder = scratchFolder();
  const store = (chunks) => join(folder, `${chunks.join("x")}.ome.zarr`);
  beforeAll(() => {
    const stores = [...CASES.map(({ chunks }) => chunks), OTSU_CHUNKS].map((chunks) => [store(chunks), chunks]);
    runPeer("segmentation.py", "write", JSON.stringify(Object.fromEntries(stores)));
  });

  it.each(CASES)("gives the same mask and objects from chunks of $chunks", async ({ chunks, minArea, removeEdge }) => {
    const [scan, out] = [store(chunks), scratchFolder()];
    const options = [
      "--correction-method",
      "none",
      "--min-area",
      `${minArea}`,
      ...(removeEdge ? [] : ["--keep-edge-objects"]),
    ];
    const run = await wf(["segment", scan, "--seg-method", "th600", ...options, "--cores", "2", "-o", out]);
    expect(run.exitCode, run.stderr).toBe(0);
    const verdict = runPeer("segmentation.py", "compare", scan, out, "600", `${minArea}`, `${removeEdge}`);
    expect(verdict).toMatchObject({ wrongVoxels: 0, wrongColumns: [] });
    expect(verdict.kept).toBeGreaterThan(300);
    expect(verdict.largest).toBeGreaterThan(20_000);
    expect(run.stdout).toContain(`${verdict.kept} objects`);
  });

  it("picks scikit-image's multi-Otsu thresholds", async () => {
    const scan = store(OTSU_CHUNKS);
    for (const [at, threshold] of runPeer("segmentation.py", "otsu", scan).entries()) {
      const options = ["--seg-method", `otsu+k3i${at + 1}`, "--correction-method", "none"];
      expect((await wf(["segment", scan, ...options, "-o", scratchFolder()])).stdout).toContain(
        `objects above ${threshold}:`,
      );
    }
  });
});
