import { describe, expect, it } from "vitest";
import { regionProperties } from "../../../imaging/api.js";
import { effectiveThreshold } from "../../../imaging/detection/segment.js";
import { type AutomaticMethod, chooseThreshold } from "../../../imaging/detection/thresholds/threshold.js";
import { addHistograms } from "../../../imaging/numeric/histogram.js";
import { seededRandom } from "../../../workflow/demo/random.js";
import { drawn, volumeOf } from "../../support/masks.js";

const OTSU: AutomaticMethod = { kind: "otsu", classes: 3, index: 2 };
const gmm = (components, deviations): AutomaticMethod => ({ kind: "gmm", components, deviations });

/** The expected counts of so many voxels, at whole values. */
function histogramOf(voxels, densityAt, scale = 1) {
  const all = Array.from({ length: 5000 }, (_, value) => [value * scale, Math.round(voxels * densityAt(value))]);
  const filled = all.filter(([, count]) => count > 0);
  return { values: filled.map(([value]) => value), counts: filled.map(([, count]) => count) };
}

function gaussians(voxels, ...parts) {
  const densityAt = (value) =>
    parts.reduce(
      (sum, [share, mean, sd]) =>
        sum + (share * Math.exp(-0.5 * ((value - mean) / sd) ** 2)) / (sd * Math.sqrt(2 * Math.PI)),
      0,
    );
  return histogramOf(voxels, densityAt);
}

function poisson(voxels, mean) {
  const logs = [-mean];
  for (let value = 1; value < 5000; value++) logs.push(logs[value - 1] + Math.log(mean / value));
  return histogramOf(voxels, (value) => Math.exp(logs[value]));
}

describe("a mixture of Gaussians", () => {
  it("is fitted to 10^11 voxels from their bins, sparse bright tail and all", () => {
    const own = gaussians(1e11, [0.7, 200, 20], [0.2999, 320, 40], [1e-4, 900, 30]);
    const { Threshold, Gaussians, Warning } = chooseThreshold({ own }, gmm(3, 1), {}, "Abeta");
    expect(Gaussians.map(({ Mean }) => Math.round(Mean))).toEqual([200, 320, 900]);
    expect(Threshold).toBeCloseTo(930, 1);
    expect(Warning).toMatch(/Abeta, 930, lies within the brightest Gaussian.*gmm\+n3km2/);
    expect(chooseThreshold({ own }, gmm(3, -2), {}, "Abeta")).toMatchObject({
      Threshold: expect.closeTo(840, 1),
      Warning: undefined,
    });
  });

  it("leaves out what lies beyond a percentile range, when asked", () => {
    const own = gaussians(1e8, [0.999, 200, 20], [0.001, 2000, 300]);
    expect(chooseThreshold({ own }, gmm(1, 5), { percentileRange: [0, 99.89] }, "it").Threshold).toBeCloseTo(300, 0);
  });

  it("copes with fewer values than Gaussians", () => {
    const { Threshold } = chooseThreshold({ own: { values: [0, 100], counts: [990, 10] } }, gmm(3, -1), {}, "it");
    expect(Threshold).toBeGreaterThan(99);
    expect(Threshold).toBeLessThan(100);
  });
});

describe.each([OTSU, { kind: "otsu", classes: 2, index: 1 } as const, gmm(3, 1), gmm(1, 3)])("%j", (method) => {
  it.each([
    ["a constant image", { values: [7], counts: [1e6] }],
    ["no voxels", { values: [], counts: [] }],
    ["Gaussian noise", gaussians(1e9, [1, 500, 50])],
    ["a little Gaussian noise", gaussians(3e4, [1, 100, 30])],
    ["a few photons", poisson(1e10, 4)],
    ["even noise", histogramOf(1e6, (value) => Number(value < 256) / 256)],
    ["regions of unequal brightness", gaussians(1e9, [0.2, 180, 12], [0.5, 240, 14], [0.3, 310, 16])],
  ])("finds no signal in %s, and says so", (_, own) => {
    const record = chooseThreshold({ own }, method, {}, "Iba1");
    expect([effectiveThreshold(record), record.Warning]).toEqual([
      Infinity,
      expect.stringContaining("no signal in Iba1"),
    ]);
    expect(effectiveThreshold(chooseThreshold({ own }, method, { assumesSignal: true }, "Iba1"))).toBe(
      record.Threshold,
    );
  });
});

describe("Otsu's method", () => {
  it.each([
    ["one voxel in a million", gaussians(1e10, [1, 500, 50], [1e-6, 3000, 200])],
    ["a dense stain", gaussians(1e9, [0.6, 200, 30], [0.4, 1500, 30])],
    ["a broad stain in a tenth of the voxels", gaussians(1e9, [0.9, 200, 20], [0.1, 2000, 300])],
    ["a faint stain over a camera's offset", gaussians(1e9, [0.99, 1000, 10], [0.01, 1300, 20])],
    ["a mask of 0 and 1", { values: [0, 1], counts: [1e6, 300] }],
    ["a tail with no peak", histogramOf(1e8, (value) => Math.exp(-value / 100) / 100)],
  ])("finds signal in %s", (_, own) => {
    expect(chooseThreshold({ own }, OTSU, {}, "it").HasSignal).toBe(true);
  });

  it("judges only the tissue of a scan that is mostly background", () => {
    const scan = (stained) => gaussians(1e9, [0.82, 30, 8], [0.14, 240, 14], [0.04, 310, 16], [stained, 2000, 99]);
    const found = [0, 1e-4].map((stained) =>
      chooseThreshold({ own: scan(stained) }, OTSU, { hasBackground: true }, "it"),
    );
    expect(found.map(({ HasSignal }) => HasSignal)).toEqual([false, true]);
  });

  it("gives a scan its cohort's threshold, and records the scan's own histogram", () => {
    const [own, other] = [gaussians(1e6, [1, 300, 30]), gaussians(1e6, [0.98, 300, 30], [0.02, 2500, 100])];
    const pooled = addHistograms([own, other]);
    const record = chooseThreshold({ own, pooled }, OTSU, {}, "it");
    expect(record).toMatchObject({
      Threshold: chooseThreshold({ own: other, pooled }, OTSU, {}, "it").Threshold,
      HasSignal: true,
      PositiveShare: 0,
    });
    const sum = (counts) => counts.reduce((total, count) => total + count);
    expect(sum(record.Histogram.Counts)).toBe(sum(own.counts));
  });

  it.each([1, 1e-6, 1e12, 0.37])("records at most 512 bins that hold every voxel, at a scale of %d", (scale) => {
    const own = histogramOf(1e6, () => 1e-3, scale);
    const { Edges, Counts } = chooseThreshold({ own }, OTSU, {}, "it").Histogram;
    expect([Counts.length <= 512, Edges.length - Counts.length, Counts.reduce((sum, count) => sum + count)]).toEqual([
      true,
      1,
      5e6,
    ]);
  });

  it("refuses a range that holds no voxel", () => {
    expect(() =>
      chooseThreshold({ own: { values: [5, 9], counts: [1, 1] } }, OTSU, { range: [10, 20] }, "Iba1"),
    ).toThrow(/No voxel of Iba1.*from 5 to 9/);
  });
});

it("warns of salt noise from the first blocks, unless the minimum area removes it", async () => {
  const random = seededRandom(2);
  const size = [64, 64, 64];
  const mask = await volumeOf(
    size,
    drawn(size, () => random() < 0.05),
  );
  const warnings = [];
  await regionProperties(mask, { threads: 1, filters: { min_area: 50 }, onWarning: (text) => warnings.push(text) });
  expect(warnings).toEqual([]);
  await regionProperties(mask, { threads: 1, onWarning: (text) => warnings.push(text) });
  expect(warnings).toEqual([expect.stringMatching(/speckled above 0: expect about [\d,]+ objects.*minimum area/)]);
});
