import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, it } from "vitest";
import { readTable } from "../../imaging/io/tables/read-table.js";
import { PLAQUES, VOXEL_SIZE, writeRawCohort } from "./microscope.js";
import { PAGES } from "./pages.js";
import { terminal } from "./shell.js";

describe("the tutorial", () => {
  const page = PAGES.get("docs/tutorial.md");
  const { home, type } = terminal();
  const sidecar = join(home, "dataset/sub-04/micr/sub-04_sample-brain_SPIM.json");
  let printed = "";

  function resultLike(pattern: string) {
    const [folder, ending] = pattern.split("*");
    const name = readdirSync(join(home, "results", folder)).find((file) => file.endsWith(ending));
    return name && join(home, "results", folder, name);
  }

  beforeAll(async () => {
    await writeRawCohort(home);
    for (const [, language, block] of page.matchAll(/^```(\w*)\n(.*?)^```/gms)) {
      if (language === "tsv") writeFileSync(join(home, "dataset", "participants.tsv"), block);
      if (language !== "sh") continue;
      const { exitCode, stdout, stderr } = await type(`set -e\n${block.replace("1.8 1.8 4", VOXEL_SIZE)}`);
      expect(exitCode, stderr).toBe(0);
      printed += stdout + stderr;
    }
  });

  it("finds the planted plaques, on the right sides", () => {
    const { rows } = readTable(resultLike("group/1/*_allsubjects.tsv"), { required: ["name"] });
    const count = (animal, name) =>
      Number(rows.find((row) => row.participant_id === `sub-${animal}` && row.name === name)["Abeta+count"]);
    for (const [animal, planted] of Object.entries(PLAQUES)) {
      expect([count(animal, "left cortex"), count(animal, "right cortex")]).toEqual(planted);
    }
    const tests = readTable(resultLike("group/1/*_groupstats.tsv"), { required: ["name"] }).rows;
    expect(Number(tests.find(({ name }) => name === "left cortex")["Abeta+count_estimate"])).toBe(21 - 4.5);
  });

  it("makes the files that it names", () => {
    const patterns = [...page.matchAll(/^\| `(\S+\*\S+)` \|/gm)].map(([, pattern]) => pattern);
    expect(patterns).toHaveLength(5);
    expect(patterns.filter((pattern) => !resultLike(pattern))).toEqual([]);
    expect(["preview.html", "results/index.html"].filter((name) => !existsSync(join(home, name)))).toEqual([]);
  });

  it("prints plain lines into a pipe, and no warning", () => {
    expect(printed).toContain("Results: results/index.html");
    for (const unwanted of ["\x1b", "\r", "Warning"]) expect(printed).not.toContain(unwanted);
  });

  it.each([
    ["wf run dataset results -n", "wf config init DATASET"],
    ["wf run dataset results config.yaml", "write --configfile config.yaml"],
    ["wf run dataset results --config config.yaml", "write --configfile config.yaml"],
    ["wf import raw/04/488 dataset --subject 04 --stain AutoF", "edit sub-04_sample-brain_SPIM.json"],
    ["cp config.yaml c.yaml; wf config set c.yaml stain_defaults.Abetta.seg_method th9", "new stain, beside Abeta"],
    ["ulimit -f 0; wf config init dataset -o new.yaml; ls new.yaml", /too large for this disk.*No such file/s],
  ])("says what to do after: %s", async (script, advice) => {
    expect((await type(script)).stderr).toMatch(advice);
  });

  it("notices a stain that is misspelt in one scan", async () => {
    writeFileSync(sidecar, readFileSync(sidecar, "utf8").replace("Abeta", "Abtea"));
    for (const script of ["wf config init dataset", "wf config check config.yaml"]) {
      expect((await type(script)).stderr).toMatch(/sub-04.* has the stain "Abtea" where other scans have "Abeta"/);
    }
  });
});
