import { describe, expect, it } from "vitest";
import { countBytes, countInEvenBins } from "../../../imaging/numeric/bins.js";
import { histogramFromTotals, histogramMedian, histogramQuantile } from "../../../imaging/numeric/histogram.js";
import { median, quantileOfSorted, sampledQuantiles } from "../../../imaging/numeric/quantiles.js";

describe("an array", () => {
  it("has its middle value as its median, or the mean of the middle two", () => {
    expect(median([100, 9, 20])).toBe(20);
    expect(median([100, 9, 20, -3])).toBe(14.5);
    expect(median([])).toBeNaN();
  });

  it("has the value of nearest rank as a quantile", () => {
    expect([0, 0.3, 0.4, 1].map((share) => quantileOfSorted([10, 20, 30, 40, 50], share))).toEqual([10, 20, 30, 50]);
    expect(quantileOfSorted([], 0.5)).toBe(0);
  });

  it("is sampled evenly when it is long, and only where it is finite and inside", () => {
    const ramp = Float32Array.from({ length: 200_000 }, (_, at) => (at % 7 ? at : Number.NaN));
    const firstHalf = new Uint8Array(ramp.length).fill(1, 0, 100_000);
    const [low, high] = sampledQuantiles(ramp, [0.25, 0.9], firstHalf);
    expect(Math.abs(low - 25_000)).toBeLessThan(250);
    expect(Math.abs(high - 90_000)).toBeLessThan(250);
  });
});

describe("a histogram", () => {
  const fiveValues = { 10: 2, 9: 1, 200: 2 };
  const histogramOf = (totals: Record<number, number>) =>
    histogramFromTotals(
      new Map(
        Object.entries(totals)
          .map(([value, count]) => [Number(value), count] as const)
          .reverse(),
      ),
    );

  it("has the median of the values that it counts", () => {
    expect(histogramMedian(histogramOf(fiveValues))).toBe(10);
    expect(histogramMedian(histogramOf({ ...fiveValues, 300: 1 }))).toBe(105);
  });

  it("has as a quantile the lowest value that so many do not exceed", () => {
    const shares = [0, 0.2, 0.21, 0.6, 0.61, 1];
    expect(shares.map((share) => histogramQuantile(histogramOf(fiveValues), share))).toEqual([9, 9, 10, 10, 200, 200]);
  });
});

describe("binned counts", () => {
  it("give each byte a bin, and count only inside a mask", () => {
    const bytes = Uint8Array.of(0, 2, 2, 2);
    expect(countBytes(bytes, 3)).toEqual({ edges: [0, 1, 2, 3], counts: [1, 0, 3] });
    expect(countBytes(bytes, 3, Uint8Array.of(0, 1, 0, 1)).counts).toEqual([0, 0, 2]);
  });

  it("give whole numbers bins of a whole width", () => {
    const samples = [Uint8Array.of(0, 1, 2), Uint8Array.of(3, 6)];
    expect(countInEvenBins(samples, [0, 6], 3)).toEqual({ edges: [0, 3, 6, 9], counts: [3, 1, 1] });
  });
});
