import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { otsuThresholds } from "../../../imaging/numeric/otsu.js";

function varianceWithin({ values, counts }, thresholds) {
  const classOf = (value) => thresholds.filter((threshold) => value > threshold).length;
  let squares = 0;
  for (const group of new Set(values.map(classOf))) {
    const bins = [...values.keys()].filter((bin) => classOf(values[bin]) === group);
    const weight = bins.reduce((sum, bin) => sum + counts[bin], 0);
    const mean = bins.reduce((sum, bin) => sum + counts[bin] * values[bin], 0) / weight;
    squares += bins.reduce((sum, bin) => sum + counts[bin] * (values[bin] - mean) ** 2, 0);
  }
  return squares;
}

function* choices(items, count) {
  if (count === 0) yield [];
  else
    for (const [at, item] of items.entries())
      for (const rest of choices(items.slice(at + 1), count - 1)) yield [item, ...rest];
}

describe("multi-Otsu thresholds", () => {
  it("are as good as the best of all choices", () => {
    const bins = fc.uniqueArray(fc.tuple(fc.integer({ min: -50, max: 900 }), fc.integer({ min: 1, max: 1000 })), {
      selector: ([value]) => value,
      minLength: 5,
      maxLength: 12,
    });
    const property = fc.property(bins, fc.integer({ min: 2, max: 5 }), (pairs, classes) => {
      pairs.sort(([a], [b]) => a - b);
      const histogram = { values: pairs.map(([value]) => value), counts: pairs.map(([, count]) => count) };
      const best = Math.min(
        ...[...choices(histogram.values, classes - 1)].map((choice) => varianceWithin(histogram, choice)),
      );
      expect(varianceWithin(histogram, otsuThresholds(histogram, classes))).toBeCloseTo(best, 3);
    });
    fc.assert(property, { seed: 3, numRuns: 200 });
  });

  it("find a bright class of one voxel in a million among 10^11", () => {
    const histogram = { values: [100, 101, 500, 501, 40_000], counts: [3e10, 3e10, 2e10, 2e10, 1e5] };
    expect(otsuThresholds(histogram, 3)).toEqual([101, 501]);
  });

  it("leave nothing above a constant image, and part two values however many classes are asked for", () => {
    expect(otsuThresholds({ values: [7], counts: [99] }, 3)).toEqual([7, 7]);
    expect(otsuThresholds({ values: [0, 100], counts: [99, 1] }, 3)).toEqual([0, 0]);
  });
});
