// `wf train` and `wf cells` on DELiVR's patches, beside an ilastik-style forest in scikit-learn.
// npx jiti tests/bench/cells.ts [accuracy|forest|speed …] [SIDE]: SIDE patches make an edge of the speed test's cube.
import { execFileSync } from "node:child_process";
import { mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { timeWf } from "./timing.js";

const VOXELS = "--voxel-size 1.62 1.62 6".split(" ");
const REPEATS = 3;

const args = process.argv.slice(2);
const side = Number(args.find((arg) => /^\d+$/.test(arg)) ?? 8);
const wants = (part: string) => args.includes(part) || args.every((arg) => /^\d+$/.test(arg));
const data = (...parts: string[]) => join(process.env.SPIMFLOW_TEST_DATA ?? "", "cells-delivr", ...parts);
const folder = mkdtempSync(join(tmpdir(), "wf-bench-"));
const file = (name: string) => join(folder, name);

function peer(...words: string[]) {
  const script = fileURLToPath(new URL("cells_peer.py", import.meta.url));
  return JSON.parse(
    execFileSync(process.env.SPIMFLOW_TEST_PYTHON ?? "python3", [script, ...words], { encoding: "utf8" }),
  );
}

const wf = (...words: string[]) => timeWf(...words, ...VOXELS, "--cores", "2", "--force");

function train(stain: string, names: string[], model: string) {
  const [images, labels] = ["raw", "gt"].map((kind) => names.map((name) => data(stain, kind, name)));
  return wf("train", "--image", ...images, "--labels", ...labels, "--dense", "-o", model).seconds;
}

function described({ f1, blocks }: { f1: number; blocks: Record<string, number> }) {
  return `F1 ${f1.toFixed(3)} (${Object.entries(blocks)
    .map(([block, own]) => `${block}: ${own.toFixed(2)}`)
    .join(", ")})`;
}

/** Each block is tested with a model from the others. */
function accuracy(stain: string) {
  const names = readdirSync(data(stain, "raw")).sort();
  const seconds = [...new Set(names.map((name) => name.split("_")[0]))].map((block) => {
    const [own, others] = [true, false].map((is) => names.filter((name) => name.startsWith(block) === is));
    const training = train(stain, others, file("model"));
    wf("cells", ...own.map((name) => data(stain, "raw", name)), "--model", file("model"), "-o", file(stain));
    return training;
  });
  const score = peer("score", data(stain), file(stain));
  console.log(`${stain}, wf cells: ${described(score)}; training takes up to ${Math.max(...seconds).toFixed(0)} s`);
  return score.f1;
}

function speed(name: string, megavoxels: number, ...words: string[]) {
  const runs = Array.from({ length: REPEATS }, () => wf("cells", ...words, "-o", file("out")));
  const { seconds, cpu, peakMb, stdout } = runs.sort((a, b) => a.seconds - b.seconds)[REPEATS >> 1];
  console.log(
    `${name}: ${(megavoxels / seconds).toFixed(1)} Mvoxel/s (${megavoxels} Mvoxel, ${Number.parseInt(stdout, 10)} cells, ` +
      `${seconds.toFixed(1)} s, ${cpu.toFixed(1)} s of CPU, peak ${peakMb.toFixed(0)} MB; median of ${REPEATS})`,
  );
  return megavoxels / seconds;
}

try {
  const forest = wants("forest") ? peer("forest", data("cFos")) : undefined;
  if (forest) {
    console.log(
      `cFos, forest with ecc's settings: ${described(forest)}; ${forest.best.toFixed(3)} with the threshold and ` +
        `minimum volume that suit the test blocks best; ${forest.speed.toFixed(2)} Mvoxel/s`,
    );
  }
  if (wants("accuracy")) {
    const f1 = accuracy("cFos");
    if (forest)
      console.log(
        `That is ${(f1 - forest.f1).toFixed(3)} above the forest, and ${(f1 - forest.best).toFixed(3)} above its best`,
      );
    accuracy("microglia");
  }
  if (wants("speed")) {
    peer("write", data("cFos"), folder, String(side));
    train("cFos", ["1008_0.nii.gz", "695_0.nii.gz", "753_0.nii.gz"], file("model"));
    const own = speed("Classifier and cells", side ** 3 / 8, file("small-raw.ome.zarr"), "--model", file("model"));
    if (forest) console.log(`That is ${(own / forest.speed).toFixed(0)} times the forest's features and prediction`);
    for (const [format, extension] of [
      ["OME-Zarr", "ome.zarr"],
      ["ecc's HDF5", "h5"],
    ]) {
      const inputs = [file(`raw.${extension}`), "--probability", file(`probability.${extension}`)];
      speed(`CellFinder's stage, ${format}`, side ** 3, ...inputs);
      speed("  splitting above 64 voxels", side ** 3, ...inputs, "--min-volume", "3", "--max-volume", "64");
    }
  }
} finally {
  rmSync(folder, { recursive: true, force: true });
}
