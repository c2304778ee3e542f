import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, it } from "vitest";
import { applyFilter, parseFilter } from "../../imaging/statistics/language/evaluate.js";
import { ModelContrast } from "../../imaging/statistics/linear-model.js";
import { mannWhitney } from "../../imaging/statistics/mann-whitney.js";
import { compareGroups } from "../../imaging/statistics/two-groups.js";
import { seededRandom } from "../../workflow/demo/random.js";
import { describeWith, pythonPeers, runPeer } from "../support/needs.js";
import { scratchFolder } from "../support/wf.js";

const random = seededRandom(21);
// Unbalanced on purpose: there a marginal mean is neither the raw mean nor the prediction at the commonest level.
const animals = Array.from({ length: 41 }, (_, at) => ({
  treatment: ["control", "low", "high"][at % 3],
  sex: at % 4 === 0 || at % 7 === 0 ? "M" : "F",
  batch: 1 + (at % 5 === 0 ? 1 : 0),
  age: 8 + Math.round(200 * random()) / 10,
  "body weight": at % 6 === 0 ? null : 20 + (at % 9),
}));
const regions = [1, 1e-6, 1e7].map((scale, region) =>
  animals.map(({ treatment, sex, age }, at) =>
    region > 0 && at % 13 === region
      ? null
      : scale * (50 + age + (treatment === "high" ? (sex === "M" ? 30 : 9) : 0) + 4 * random()),
  ),
);
const across = [{ treatment: "control" }, { treatment: "high" }];
const inMales = across.map((group) => ({ ...group, sex: "M" }));
const models = [
  ["metric ~ treatment", across],
  ["metric ~ C(treatment) * C(sex) + age", across],
  ["metric ~ C(treatment) * C(sex) + age", inMales],
  ["metric ~ C(treatment, Treatment('low')) * age + C(batch, Sum)", across],
  ["metric ~ (treatment + sex + C(batch)) ** 2 - sex:C(batch)", across],
  ["metric ~ 0 + sex / treatment + I(age ** 2) + age", inMales],
  ["metric ~ treatment:sex + treatment:center(age) - 1", across],
  ["np.log(metric) ~ Q('treatment') + np.sqrt(age)", across],
  ["metric ~ C(treatment) + age + I(2 * age)", across],
  ["metric ~ C(batch) * sex", [{ batch: 1 }, { batch: 2 }]],
].map(([formula, groups]) => ({ formula, groups }));
const pairs = Array.from({ length: 200 }, (_, at) =>
  [0, 1].map((side) =>
    Array.from({ length: 2 + Math.floor(16 * random()) }, (_, animal) => {
      const value = 10 * random() + side * (at % 7);
      return at % 3 === 0 ? Math.round(value) + (animal === 0 ? 20 : 0) : value;
    }),
  ),
);
const filters = [
  "sex == 'F' and age > 15",
  'sex == "M" & batch == 1 | age <= 10',
  "treatment in ['low', 'high'] and not batch != 2",
  "treatment not in ('low', 'control') or 12 < age <= 20",
  "~(treatment == ['low', 'high'])",
  "`body weight` != 21",
  "`body weight` / age >= 1.5 - -1e-1",
  "`body weight`.notna() and treatment.isin(['low'])",
  "treatment.str.contains('ig|ow') & age.between(10, 20)",
];

function expectClose(ours, theirs, label) {
  const errors = ours.map((value, at) => (value === theirs[at] ? 0 : Math.abs(value / theirs[at] - 1)));
  expect(Math.max(...errors), `${label}: ${ours} beside ${theirs}`).toBeLessThan(1e-8);
}

describeWith([pythonPeers], "models, ranks and filters beside statsmodels, scipy and pandas", () => {
  let theirs: { models: number[][][]; pairs: number[][]; filters: number[][] };
  beforeAll(() => {
    const path = join(scratchFolder(), "asked.json");
    writeFileSync(path, JSON.stringify({ animals, regions, models, pairs, filters }));
    theirs = runPeer("models.py", path);
  });

  it.each(models.map((model, at) => ({ ...model, at })))("fit $formula to 1e-8", ({ formula, groups, at }) => {
    const columns = ["treatment", "sex", "batch", "age"];
    const [rows, fixed] = [animals, groups].map((list) => list.map((own) => columns.map((name) => own[name] ?? null)));
    const model = new ModelContrast({ formula, columns, rows, groups: fixed });
    for (const [region, values] of regions.entries()) {
      const test = model.test(values.map((value) => model.response(value ?? Number.NaN)));
      const ours = [test.estimate, test.low, test.high, test.t, test.p, test.freedom, ...test.marginalMeans];
      expectClose(ours, theirs.models[at][region], `region ${region}`);
    }
  });

  it("agree on Welch's interval, and on Mann-Whitney with and without ties", () => {
    for (const [at, [a, b]] of pairs.entries()) {
      const [{ low, high, freedom }, { u, p, estimate }] = [compareGroups(a, b), mannWhitney(a, b)];
      expectClose([low, high, freedom, u, p, estimate], theirs.pairs[at], `pair ${at}`);
    }
  });

  it("keep the same animals", () => {
    const rows = animals.map((animal) => (column) => animal[column]);
    const kept = filters.map((text) => applyFilter(parseFilter(text), rows).flatMap((is, at) => (is ? [at] : [])));
    expect(kept).toEqual(theirs.filters);
    expect(kept.every(({ length }) => length > 0 && length < animals.length)).toBe(true);
  });
});
