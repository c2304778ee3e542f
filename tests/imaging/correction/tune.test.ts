import { describe, expect, it } from "vitest";
import { withPool } from "../../../imaging/core/pool/pool.js";
import { bestSetting, tuneN4 } from "../../../imaging/correction/tune.js";
import { maskAbove } from "../../../imaging/filters/masks.js";
import { drawTemplate } from "../../../workflow/demo/anatomy.js";
import { draw, makeAtlas, randomNumbers } from "../../support/warped-atlas.js";

// A template with another anatomy than the scan, and of half its size.
const other = makeAtlas({ size: [34, 42, 28], spacing: 0.08 });
const UNLIKE = { image: other.anat, mask: maskAbove(other.labels, 0) };
const { anat, labels } = drawTemplate(0.2);
const mask = maskAbove(labels, 0);

function deviationInside(values) {
  const inside = [...values.filter((_, at) => mask.data[at])];
  const mean = inside.reduce((a, b) => a + b) / inside.length;
  return Math.sqrt(inside.reduce((sum, value) => sum + (value - mean) ** 2, 0) / inside.length);
}

/** The trials, each with its field's true error. `contrast` is the strength of the anatomy. */
async function tuneWith({ contrast, strength, waveMm, template = UNLIKE }) {
  const random = randomNumbers(1);
  const phase = (mm) => (2 * Math.PI * mm) / waveMm;
  const planted = draw(anat, ([x, y]) => strength * (Math.sin(phase(x) + 1) + 0.7 * Math.sin(phase(y)))).data;
  const image = draw(anat, (_, at) => anat.data[at] ** contrast * Math.exp(planted[at] + 0.02 * random.normal()));
  const tuning = await withPool({ threads: 1 }, (pool) => tuneN4({ image, mask }, template, pool));
  const trials = tuning.trials.map((trial, at) => ({
    ...trial,
    error: deviationInside(tuning.fields[at].data.map((bias, voxel) => Math.log(bias) - planted[voxel])),
  }));
  const { splineSpacingMm, iterations } = bestSetting([tuning.trials]);
  const least = (key) => trials.toSorted((a, b) => a[key] - b[key])[0];
  const chosen = trials.find((trial) => trial.splineSpacingMm === splineSpacingMm && trial.iterations === iterations);
  return { trials, chosen, best: least("error"), flattest: least("variation"), planted: deviationInside(planted) };
}

describe("tuning N4", () => {
  it("recovers gentle shading, and passes over the setting that flattens the anatomy", async () => {
    const { trials, chosen, best, flattest, planted } = await tuneWith({ contrast: 1, strength: 0.4, waveMm: 13 });
    expect([...new Set(trials.map((trial) => trial.splineSpacingMm))]).toEqual([6.2, 3.1, 1.6, 0.78]);
    expect(chosen.error).toBeLessThan(1.25 * best.error);
    expect(chosen.error).toBeLessThan(0.7 * planted);
    expect(chosen.error).toBeLessThan(0.7 * flattest.error);
    expect(chosen.anatomyLost).toBeLessThan(flattest.anatomyLost / 2);
  });

  it("chooses a stronger setting for quick shading on a stain with little anatomy", async () => {
    const { chosen, best, planted } = await tuneWith({ contrast: 0.2, strength: 0.3, waveMm: 2.4 });
    expect(chosen.error).toBeLessThan(best.error + 0.05 * planted);
    expect(chosen.error).toBeLessThan(planted / 4);
  });

  it("chooses a gentle setting where there is no shading", async () => {
    const { chosen, flattest } = await tuneWith({
      contrast: 1,
      strength: 0,
      waveMm: 1,
      template: { image: anat, mask },
    });
    expect(chosen.splineSpacingMm).toBe(6.2);
    expect(chosen.error).toBeLessThan(flattest.error / 2);
  });

  it("pools scans by their scores, and takes the middle brain's spacing", () => {
    const scan = (mm, scores) => scores.map((score, at) => ({ splineSpacingMm: mm / (at + 1), iterations: 5, score }));
    const scans = [scan(14, [0.2, 0.21]), scan(10, [0.5, 0.2]), scan(12, [0.2, 0.21])];
    expect(bestSetting(scans)).toEqual({ splineSpacingMm: 6, iterations: 5 });
  });
});
