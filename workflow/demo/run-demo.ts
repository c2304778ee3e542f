import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { InputError } from "../../imaging/core/errors.js";
import { readTable } from "../../imaging/io/tables/read-table.js";
import { FILES } from "../../rules/files.js";
import { runWithArguments } from "../engine/in-process.js";
import type { BudgetOptions } from "../options.js";
import { writeIntoFolder } from "../output-folder.js";
import { COHORT_FILES, CONFIG, writeCohort } from "./cohort.js";

const GROUP_STATS = {
  label: "1",
  atlas: "all",
  template: "toy",
  contrast: "treatment+controlvsdrug",
  desc: "perstain",
};
const SIGNIFICANT = 0.05;

function findings(table: string): string[] {
  const cell = (row: Record<string, string>, suffix: string): number => Number(row[`Abeta+count_${suffix}`]);
  const differing = readTable(table, { required: ["name"] }).rows.filter((row) => cell(row, "pval_fdr") < SIGNIFICANT);
  const line = (name: string, ...values: string[]): string =>
    `  ${name.padEnd(20)}${values.map((value) => value.padStart(11)).join("")}`;
  return [
    "The drug group was given fewer plaques in cortex and hippocampus.",
    `Regions whose plaque count differs between the groups (q < ${SIGNIFICANT}):`,
    "",
    line("region", "control", "drug", "q"),
    ...differing.map((row) =>
      line(
        row.name,
        cell(row, "mean_control").toFixed(1),
        cell(row, "mean_drug").toFixed(1),
        cell(row, "pval_fdr").toPrecision(2),
      ),
    ),
    "",
    `Statistics: ${table}`,
  ];
}

/** A cohort that is there already is kept, so that its config can be edited and run again. */
export async function runDemo(
  folder: string,
  { cores, memory }: BudgetOptions,
  place: readonly string[] = [],
): Promise<void> {
  const names = Object.values(COHORT_FILES);
  const present = names.filter((name) => existsSync(join(folder, name)));
  if (present.length < names.length) {
    if (present.length > 0) {
      throw new InputError(`${folder} holds ${present.join(" and ")}, but not a whole demo. Give an empty folder.`);
    }
    console.error(`Making eight synthetic brains and their atlas in ${folder} …`);
    await writeIntoFolder(folder, names, false, writeCohort);
  }
  const out = join(folder, "results");
  const config = join(folder, COHORT_FILES.config);
  const args = [join(folder, COHORT_FILES.dataset), out, "all", "--configfile", config];
  console.error(`wf run ${args.map((arg) => (/\s/.test(arg) ? `"${arg}"` : arg)).join(" ")}`);
  const limits = [...(cores ? ["--cores", `${cores}`] : []), ...(memory ? ["--memory", `${memory}M`] : [])];
  process.exitCode = await runWithArguments([...args, ...limits, ...place]);
  if (process.exitCode !== 0) return;
  const table = join(out, FILES.groupStats.table.path(GROUP_STATS));
  // Other settings may give the table another name, and leave this one as an earlier run wrote it.
  const isCurrent = readFileSync(config, "utf8") === CONFIG && existsSync(table);
  console.log(["", ...(isCurrent ? findings(table) : []), `Reports:    ${join(out, FILES.index.path())}`].join("\n"));
}
