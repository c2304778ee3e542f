import { readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { beforeAll, describe, expect, it } from "vitest";
import { readNifti } from "../../imaging/io/formats/nifti/read.js";
import { writeParquet } from "../../imaging/io/tables/parquet-write.js";
import { FILES } from "../../rules/files.js";
import { blankStudy, put } from "../support/planned.js";
import { readParquetRows, readTsv } from "../support/tables.js";

const STAIN = "=Abeta";
const MODEL = "metric ~ C(treatment) * C(sex) + age";
/** Each animal's row of participants.tsv, and its count in region 1. */
const ANIMALS = [
  ["control\tF\t10\t0\t+/+", 20],
  ["control\tF\t14\t1.0\t-/-", 24],
  ["Control\tM\t11\t0\t+/+", 31],
  ["control\tM\t15\t1\t-/-", 37],
  ["drug\tF\t12\t0\t+/+", 10],
  ["drug\tF\t13\t1\t-/-", 13],
  ["drug\tM\t10\t0\t+/-", 9],
  ["drug\tM\t16\t1\t+/-", 12],
  ["=sham\tF\tNA\tn/a\t+/+", 50],
];
const SHARED = { label: "1", atlas: "all", template: "toy", desc: "th100", stain: "Abeta" };
const placeOf = (at) => ({ ...SHARED, folder: `sub-${at}`, scan: `sub-${at}_sample-a`, level: "3" });

describe("the group level", () => {
  let project: Awaited<ReturnType<typeof blankStudy>>;
  const fileAt = (name, at) => join(project.out, name.path(placeOf(at)));

  beforeAll(async () => {
    const scans = Object.fromEntries(ANIMALS.map((_, at) => [placeOf(at).scan, ["AutoF", STAIN]]));
    project = await blankStudy("seg_method: th100\nregistration_level: 3\nstain_defaults: { abeta: }\n", scans);
    const rows = ANIMALS.map(([row], at) => `sub-${at}\t${row}`);
    put(
      join(project.dataset, "participants.tsv"),
      ["participant_id\ttreatment\tsex\tage\tdose\tgene", ...rows].join("\n"),
    );
    for (const [at, [, count]] of ANIMALS.entries()) {
      const table = `index\tname\tcount\n0\toutside\t${count}\n1\t'@first\t${count}\n2\tsecond\t0\n3\tthird\t${at % 4 ? "n/a" : at}`;
      put(fileAt(FILES.regionsOfStain.table, at), table);
      put(fileAt(FILES.registrationQuality, at), JSON.stringify({ poor: at === 3 }));
    }
  });

  async function contrasts(...flags) {
    const { filesOf, warnings } = await project.load(...flags);
    const tables = filesOf("all_group").filter((file) => file.endsWith("groupstats.tsv"));
    return { labels: tables.map((file) => /contrast-([^_]+)/.exec(file)[1]), warnings: warnings.join("\n") };
  }

  async function statistics(contrast, ...flags) {
    const { runJob, warnings } = await project.load(...flags);
    await runJob("compare_groups", { ...SHARED, contrast });
    const { stain, ...ofStudy } = SHARED;
    const { table, sidecar } = await runJob("group_stats", { ...ofStudy, contrast });
    const short = ([column, value]) => [column.replace(`'${STAIN}+count_`, ""), value];
    const rows = readTsv(table).map((row) => Object.fromEntries(Object.entries(row).map(short)));
    return { rows, text: readFileSync(table, "utf8"), sidecar: JSON.parse(readFileSync(sidecar, "utf8")), warnings };
  }

  it("compares every pair of levels, sorted as text, in every stratum that has both", async () => {
    const { labels, warnings } = await contrasts("--group-stats-pairwise", "treatment", "--group-stats-within", "sex");
    const pairs = ["shamvscontrol+sex-F", "shamvsdrug+sex-F", "controlvsdrug+sex-F", "controlvsdrug+sex-M"];
    expect(labels).toEqual(pairs.map((pair) => `treatment+${pair}`));
    expect(warnings).toMatch(/"=sham" with sex M has no animal/);
  });

  it("keeps levels apart that differ only in their signs", async () => {
    expect((await contrasts("--group-stats-pairwise", "gene")).labels).toEqual(
      ["plusplusvsplusminus", "plusplusvsminusminus", "plusminusvsminusminus"].map((pair) => `gene+${pair}`),
    );
  });

  it("fits a model to a measure whose name has a plus, and leaves out an animal that lacks a covariate", async () => {
    const flags = ["--group_stats_model", MODEL, "--group_stats_pairwise", "treatment"];
    const { rows, sidecar, warnings } = await statistics("treatment+controlvsdrug", ...flags);
    expect(rows[0]).toMatchObject({ n_control: 4, mean_control: 28, mean_drug: 11, df: 3 });
    // Within the cells the slope is 30.5 / 34.5, and the controls are a quarter of a week younger.
    expect(rows[0].estimate).toBeCloseTo(17 + (0.25 * 30.5) / 34.5, 10);
    expect(rows[0].emmean_control - rows[0].emmean_drug).toBeCloseTo(rows[0].estimate, 10);
    expect(rows[0].pval_fdr).toBe(rows[0].pval);
    expect(rows.slice(1)).toMatchObject([{ pval: null, mean_drug: 0 }, { pval: null }]);
    expect(sidecar).toMatchObject({ Test: "model", Model: MODEL });
    expect(sidecar.Untested[`${STAIN}+count`]).toEqual({
      "the values do not vary": [2],
      "a group has fewer than two animals with a value": [3],
    });
    expect(warnings.join()).toMatch(/no age for sub-8: left out of the model/);
  });

  it("takes numbers as group codes, however they are spelt", async () => {
    const { rows } = await statistics(
      "dose+0vs1",
      "--group-stats-model",
      "metric ~ dose",
      "--group-stats-pairwise",
      "dose",
    );
    expect(rows[0]).toMatchObject({ n_0: 4, n_1: 4, estimate: expect.closeTo(-4, 10), df: 6 });
  });

  it("tests ranks among the animals that pass the filter", async () => {
    const flags = ["--contrast-column", "treatment", "--group-stats-test", "mann-whitney"];
    const where = ["--group-stats-where", "age <= 15 and participant_id != 'sub-0'"];
    const { rows, sidecar } = await statistics("treatment+controlvsdrug", ...flags, ...where);
    expect(rows[0]).toMatchObject({ n_control: 3, n_drug: 3, ustat: 9, pval: 0.1, estimate: 21 });
    expect(sidecar.Groups[0].Subjects).toEqual(["sub-1", "sub-2", "sub-3"]);
  });

  it("names a flagged registration, and leaves it out on request", async () => {
    const asked = ["treatment+controlvsdrug", "--contrast-column", "treatment", "--contrast-values", "control", "drug"];
    const kept = await statistics(...asked);
    expect(kept.rows[0]).toMatchObject({ n_control: 4, poor_registrations: 1 });
    expect(kept.warnings.join()).toMatch(/includes 1 scan.*sub-3_sample-a/);
    const { rows, sidecar } = await statistics(...asked, "--group-stats-exclude-flagged");
    expect(rows[0]).toMatchObject({ n_control: 3, mean_control: 25, poor_registrations: 0 });
    expect(sidecar.PoorRegistrations).toEqual({ Scans: ["sub-3_sample-a"], Excluded: true });
  });

  it("lets no stain, region or group start a formula, and describes every column", async () => {
    const { text, rows, sidecar } = await statistics("treatment+shamvsdrug", "--group-stats-pairwise", "treatment");
    expect(text.split(/[\t\n]/).filter((cell) => /^[=+@-]/.test(cell) && Number.isNaN(Number(cell)))).toEqual([]);
    expect(rows[0]).toMatchObject({ name: "'@first", "mean_=sham": 50 });
    const columns = text.split("\n")[0].split("\t").slice(2);
    expect(columns.filter((column) => !sidecar[column.replace(/^'/, "")]?.Description)).toEqual([]);
  });

  it("paints a group's means, with NaN for a label that has no row", async () => {
    const { runJob } = await project.load("--group-stats-pairwise", "treatment");
    const { dseg } = await runJob("import_atlas", { template: "toy", atlas: "all" });
    const { maps } = await runJob("group_means", { ...SHARED, group: "treatment+drug" });
    const [atlas, counts] = await Promise.all([dseg, maps[0]].map(async (path) => (await readNifti(path)).data));
    expect(basename(maps[0])).toMatch(/group-treatment\+drug_metric-Abeta\+count/);
    expect([1, 2, 3, 9, 0].map((label) => counts[atlas.indexOf(label)])).toEqual([11, 0, 4, Number.NaN, Number.NaN]);
  });

  it("pools objects with whose they are, though a scan has none or lacks a column", async () => {
    for (const at of ANIMALS.keys()) {
      const values = new Float64Array(at < 2 ? 1 : 0).fill(at + 5);
      put(fileAt(FILES.objectsOfScan.sidecar, at), "{}");
      const types = { nvoxels: "integer", ...(at === 0 && { age: "integer" }) };
      await writeParquet(fileAt(FILES.objectsOfScan.table, at), types, [{ nvoxels: values, age: values }]);
    }
    const { table } = await (await project.load()).runJob("pool_objects", {
      label: "1",
      template: "toy",
      desc: "th100",
    });
    expect(await readParquetRows(table)).toMatchObject([
      { nvoxels: 5, age: 5, participant_id: "sub-0", treatment: "control", participant_age: "10" },
      { nvoxels: 6, age: Number.NaN, participant_id: "sub-1", participant_age: "14" },
    ]);
  });

  it.each([
    [["metric ~ treatment * gene"], /has means but no tests: the design is rank-deficient/],
    [["metric ~ treatment"], /only one animal's treatment is "=sham". Is that misspelt/],
    [["metric ~ treatment + sex", "--group-stats-within", "sex"], /no interaction of treatment with sex/],
    [["metric ~ treatment", "--group-stats-where", "sex != 'male'"], /keeps every animal/],
  ])("warns of %j before anything runs", async (flags, message) => {
    const { warnings } = await contrasts("--group-stats-pairwise", "treatment", "--group-stats-model", ...flags);
    expect(warnings).toMatch(message);
  });

  it.each([
    [["metric ~ sex"], /treatment is compared, but is not in group_stats_model/],
    [["metric ~ treatment + wieght"], /^--group-stats-model: .*"wieght", but .*has only participant_id, treatment/],
    [["metric ~ treatment + eval(age)"], /"eval" is not known/],
    [["metric ~ treatment + log(sex)"], /"F" is not a number/],
    [["metric ~ treatment + log(dose)"], /a term of dose is undefined/],
    [["metric ~ treatment", "--group-stats-where", "sex == F"], /^--group-stats-where: .*the column "F"/],
    [["metric ~ treatment", "--group-stats-where", "age > 99"], /keeps no animal/],
    [["metric ~ treatment", "--group-stats-where", "treatment == 'drug'"], /have only "drug"/],
    [["metric ~ treatment", "--group-stats-test", "mannwhitney"], /Keep one of them/],
  ])("refuses %j", async (flags, message) => {
    const planned = contrasts("--group-stats-pairwise", "treatment", "--group-stats-model", ...flags);
    await expect(planned).rejects.toMatchObject({ expected: true, message: expect.stringMatching(message) });
  });
});
