import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { brotliDecompressSync } from "node:zlib";
import { beforeAll, describe, expect, it } from "vitest";
import { tableHashes } from "../support/table-hashes.js";
import { scratchFolder } from "../support/wf.js";
import { TODAY } from "./build.js";
import { PINS, RELEASES } from "./pins.js";
import { RUN, useFiles, wfIn } from "./study.js";

/** An upgrade redoes the jobs of these rules once. Each entry costs users time, so it needs a reason. */
const MAY_RERUN: string[] = [];

const isUnlisted = (rule: string) => !MAY_RERUN.includes(rule);
const linesOf = (text: string) => text.trimEnd().split("\n");

function rowsOf(table: string) {
  const [header, ...rows] = linesOf(table).map((line) => line.split("\t"));
  return rows.map((cells) => Object.fromEntries(header.map((name, at) => [name, cells[at]])));
}

describe.each(RELEASES)("a study that release %s wrote", (release) => {
  const folder = scratchFolder();
  const wf = wfIn(TODAY, folder);
  const read = (name: string) => readFileSync(join(folder, name), "utf8");

  beforeAll(() => {
    const input = brotliDecompressSync(readFileSync(join(PINS, release, "study.tar.br")));
    execFileSync("tar", ["-xf", "-"], { cwd: folder, input });
    // The saved command names the dataset and the config by the folder that they were made in.
    const saved = read("out/.wf/invocation.json");
    writeFileSync(join(folder, "out/.wf/invocation.json"), saved.replaceAll(JSON.parse(saved).cwd, folder));
  });

  /** A dry run ends with a table of the rules that are due, and their numbers of jobs. */
  async function dueRules(level: string) {
    const said = await wf("run", RUN, level, "--dry-run");
    expect(said).toMatch(/nothing to be done|^total +\d+$/im);
    const rows = [...said.matchAll(/^(?!total )(\w+) +(\d+)$/gm)];
    return rows.flatMap(([, rule, jobs]) => Array(Number(jobs)).fill(rule));
  }

  async function startedRules() {
    const events = linesOf(await wf("run", RUN, "--events -")).map((line) => JSON.parse(line));
    return events.filter(({ type }) => type === "job-started").map(({ rule }) => rule);
  }

  it("is shown as done", async () => {
    const { state, total, done, failed } = JSON.parse(await wf("status out --json"));
    expect(total).toBeGreaterThan(100);
    expect({ state, done, failed }).toEqual({ state: "done", done: total, failed: [] });
  });

  it("is explained from its saved command, with the installed template", async () => {
    expect(await wf("why out/sub-1/xfm/sub-1_from-SPIM_to-toy_regqc.json")).toMatch(/register.*up to date/is);
  });

  it("has only the listed rules due at the participant level", async () => {
    expect((await dueRules("participant")).filter(isUnlisted)).toEqual([]);
  });

  it("redoes only the listed rules at both levels, once, and keeps every table", async () => {
    const tables = tableHashes(join(folder, "out"));
    const due = await dueRules("all");
    expect(due.filter(isUnlisted)).toEqual([]);
    expect((await startedRules()).sort()).toEqual(due.sort());
    expect(tableHashes(join(folder, "out"))).toMatchObject(tables);
    expect(await startedRules()).toEqual([]);
  });

  it("has a template that is listed, and whose files pass their check", async () => {
    expect(await wf("template list")).toMatch(/^toy\b.*installed/m);
    await wf("template fetch toy");
  });

  it("has a classifier, a soma filter and a VDB file that give the release's results", async () => {
    for (const [name, table] of Object.entries(await useFiles(TODAY, folder))) {
      expect(rowsOf(table), name).toMatchObject(rowsOf(read(`${name}.txt`)));
    }
  });
});
