import { decode } from "fast-png";
import { describe, expect, it } from "vitest";
import { halveCounts } from "../../../imaging/blocks/downsample/halve.js";
import { heatmapPng } from "../../../imaging/report/heatmap/heatmap.js";
import { applyFilter, parseFilter } from "../../../imaging/statistics/language/evaluate.js";
import { parseFormula } from "../../../imaging/statistics/language/formula.js";
import { mannWhitney } from "../../../imaging/statistics/mann-whitney.js";
import { compareRegions } from "../../../imaging/statistics/regional.js";
import { RunningMean } from "../../../imaging/statistics/voxelwise.js";
import { seededRandom } from "../../../workflow/demo/random.js";

const random = seededRandom(5);
const normal = () => Math.sqrt(-2 * Math.log(1 - random())) * Math.cos(2 * Math.PI * random());
const range = (from, to) => Array.from({ length: to - from }, (_, at) => from + at);

/** Each row is an animal's treatment, a or b, and sex. */
function modelPlan(formula, rows) {
  const groups = ["a", "b"].map((level) => [...rows.keys()].filter((at) => rows[at][0] === level));
  const design = { formula, columns: ["treatment", "sex"], rows, groups: ["a", "b"].map((level) => [level, null]) };
  return { test: "model", groups, design };
}

describe("with shuffled labels", () => {
  const rows = range(0, 24).map((at) => [at < 10 ? "a" : "b", at % 3 === 0 ? "M" : "F"]);
  const groups = [range(0, 10), range(10, 24)];
  const regions = range(0, 4000).map(() =>
    range(0, 24)
      .map((at) => [random(), normal() + (at < 12 ? 2 : 0)])
      .sort(([a], [b]) => a - b)
      .map(([, value]) => value),
  );

  it.each([
    ["Welch's test", { test: "welch", groups }],
    ["Mann-Whitney", { test: "mannwhitney", groups }],
    ["a model", modelPlan("metric ~ treatment * sex", rows)],
  ])("%s errs once in twenty, its interval as often, and q finds next to nothing", (_, plan) => {
    const results = compareRegions(plan, regions);
    // Three standard errors of 4000 draws are 0.01.
    for (const errs of [({ p }) => p < 0.05, ({ low, high }) => low > 0 || high < 0]) {
      expect(Math.abs(results.filter(errs).length / regions.length - 0.05)).toBeLessThan(0.011);
    }
    expect(results.filter(({ q }) => q < 0.05).length).toBeLessThan(3);
  });
});

describe("a model", () => {
  const cells = (...counts) => ["aF", "aM", "bF", "bM"].flatMap((cell, at) => new Array(counts[at]).fill([...cell]));

  it("weighs the sexes equally, however many animals each has", () => {
    const plan = modelPlan("metric ~ treatment * sex", cells(4, 2, 2, 2));
    const [result] = compareRegions(plan, [[9, 11, 9, 11, 29, 31, 4, 6, 4, 6]]);
    expect(result).toMatchObject({ estimate: expect.closeTo(15, 10), freedom: 6 });
    expect(result.marginalMeans).toEqual([expect.closeTo(20, 10), expect.closeTo(5, 10)]);
    expect(result.groups[0].mean).toBeCloseTo(100 / 6, 10);
  });

  it.each([
    ["confounded", "metric ~ treatment + sex", cells(3, 0, 0, 3), [1, 2, 3, 5, 7, 6]],
    ["confounded", "metric ~ treatment * sex", cells(2, 2, 2, 0), [1, 2, 3, 5, 7, 6]],
    ["confounded", "metric ~ treatment * sex", cells(2, 2, 2, 1), [1, 2, 3, 5, 7, 6, Number.NaN]],
    ["saturated", "metric ~ treatment * sex", cells(1, 1, 1, 1), [1, 2, 3, 5]],
    ["constant", "metric ~ treatment + sex", cells(2, 1, 1, 2), [0.1, 0.1, 0.1, 0.7, 0.7, 0.7]],
    ["few", "log(metric) ~ treatment", cells(3, 0, 3, 0), [1, 2, 3, 0, 0, 6]],
  ])("says that it is %s instead of giving a p: %s", (untested, formula, rows, values) => {
    expect(compareRegions(modelPlan(formula, rows), [values])).toMatchObject([{ untested, p: Number.NaN }]);
  });

  it("takes a factor with one level as no factor", () => {
    const fit = (formula) => compareRegions(modelPlan(formula, cells(3, 0, 3, 0)), [[1, 2, 4, 5, 7, 6]])[0].t;
    expect(fit("metric ~ treatment * sex")).toBeCloseTo(fit("metric ~ treatment"), 10);
  });
});

it("Mann-Whitney's interval holds the shifts that the test does not reject, and needs enough animals", () => {
  const [a, b] = [5, 7].map((count) => range(0, count).map(normal));
  const { low, high } = mannWhitney(a, b);
  const isRejected = (shift) =>
    mannWhitney(
      a.map((value) => value - shift),
      b,
    ).p < 0.05;
  expect([low - 1e-9, low + 1e-9, high - 1e-9, high + 1e-9].map(isRejected)).toEqual([true, false, false, true]);
  expect(mannWhitney([1, 2, 3], [4, 5, 6])).toMatchObject({ p: 0.1, estimate: -3, low: Number.NaN });
});

describe("a formula or a filter", () => {
  const filter = (text) => applyFilter(parseFilter(text), [(column) => ({ sex: "F", age: 12 })[column]]);

  it.each([
    [parseFormula, "count ~ treatment", /must start with "metric ~"/],
    [parseFormula, "treatment + sex", /must start with "metric ~"/],
    [parseFormula, "metric ~ C(treatment", /"\)" is missing, at the end/],
    [parseFormula, "metric ~ treatment +", /a column's name is missing, at the end/],
    [parseFormula, "metric ~ a + (1 | litter)", /"\)" is missing, at "\| litter\)"/],
    [parseFormula, "metric ~ a; b", /no meaning, at "; b"/],
    [parseFormula, `metric ~ ${[..."abcdefghijklmnop"].join(" * ")}`, /more than 256 terms/],
    [parseFormula, `metric ~ ${"(".repeat(9000)}`, /nested more than 50/],
    [filter, "sex = 'F'", /write == to compare/],
    [filter, "sex == 'F", /a quote is not closed/],
    [filter, "sex > 3", /"F" is not a number/],
    [filter, "sex", /neither true nor false/],
    [filter, "process.exit(1)", /"exit" is not known here/],
    [filter, "__import__('os')", /"__import__" is not known here/],
    [filter, "constructor(age)", /"constructor" is not known here/],
    [filter, `age${" + 1".repeat(4000)} > 0`, /more than 200 parts/],
    [filter, `${"-".repeat(9000)}age`, /nested more than 50/],
    [filter, `${"0 < (".repeat(40)}age${") < 9".repeat(40)}`, /only a value can stand between/],
    [filter, " ".repeat(30_000), /longer than 20000/],
  ])("is refused with its fault (%#)", (read, text, message) => {
    expect(() => read(text)).toThrow(message);
  });

  it("matches groups as the rest does, and takes a word processor's quotes", () => {
    expect(["sex == ‘f’", "age == '12.0'", "sex != “F”"].flatMap(filter)).toEqual([true, true, false]);
  });
});

describe("maps across scans", () => {
  const affine = [1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0];
  const image = (...values) => ({ size: [values.length, 1, 1], affine, data: Float32Array.from(values) });

  it("average only the scans that hold a voxel", () => {
    const mean = new RunningMean(image(0, 0, 0));
    for (const own of [image(1, Number.NaN, Number.NaN), image(4, 6, Number.NaN)]) mean.add(own);
    expect([...mean.image().data]).toEqual([2.5, 6, Number.NaN]);
  });

  it("keep every count, and its place, on a coarser grid", () => {
    const { data, affine: coarse } = halveCounts(image(1, 2, 3, 4, 5));
    expect([[...data], coarse[0], coarse[3]]).toEqual([[3, 7, 5], 2, 0.5]);
  });
});

describe("the heatmap", () => {
  const draw = (rows) =>
    decode(heatmapPng({ titles: ["Aβ 脑"], groups: ["a", "b"], statistic: "t", measures: ["Aβ+count"], rows }));
  const row = (t, q, name = "region") => ({ name, cells: [{ t, q }] });
  const pixels = ({ data }, colour) =>
    range(0, data.length / 3).filter((at) => colour.every((value, own) => data[3 * at + own] === value)).length;

  it("is red where the first group is higher, and stars a low q", () => {
    const [higher, lower, starred] = [row(12, 0.5), row(-12, 0.5), row(12, 0.0001)].map((own) =>
      pixels(draw([own]), [178, 24, 43]),
    );
    expect(lower).toBeLessThan(100);
    expect(higher).toBeGreaterThan(2000);
    expect(starred).toBeLessThan(higher);
  });

  it("stays readable for a thousand regions with long names", () => {
    const { width, height } = draw(range(0, 1000).map((at) => row(1, at / 1000, "long name ".repeat(50))));
    expect(Math.max(width, height)).toBeLessThan(3000);
  });
});
