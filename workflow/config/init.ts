import { existsSync, writeFileSync } from "node:fs";
import { basename, dirname, join, relative, resolve } from "node:path";
import { DEFAULTS } from "../../config/defaults.js";
import { inlineYaml } from "../../config/edit.js";
import { CONFIG_SCHEMA } from "../../config/keys.js";
import { stainKey } from "../../config/stain-names.js";
import { InputError } from "../../imaging/core/errors.js";
import { isRemote } from "../../imaging/io/paths.js";
import { DatasetFolder } from "../dataset/folder.js";
import { inspectionOf } from "../dataset/inspection.js";
import { type Participants, readParticipants } from "../dataset/participants.js";
import { printWarning } from "../engine/output.js";
import type { GeometryOptions } from "../options.js";
import { writeIntoFolder } from "../output-folder.js";
import { installedNames } from "../templates/cache.js";
import { type DatasetStains, surveyStains } from "./stains.js";

interface InitFlags extends GeometryOptions {
  readonly output?: string;
  readonly template?: string;
}

const USUAL_TEMPLATE = "ABAv3";

function stainLines({ stains, scans }: DatasetStains): string[] {
  const usual = DEFAULTS.stains_for_reg.map(stainKey);
  const anatomical = usual.flatMap((key) => stains.filter(({ name }) => stainKey(name) === key));
  const registered = anatomical.length > 0 ? anatomical : stains.slice(0, 1);
  const counted = stains.filter((stain) => !anatomical.includes(stain));
  return [
    "# A scan is registered by the first of these that it has. It should show the whole brain.",
    ...(anatomical.length > 0 ? [] : ["# No stain has a usual name for that, so check this choice."]),
    `stains_for_reg: ${inlineYaml(registered.map(({ name }) => name))}`,
    "",
    "# For every stain that does not say otherwise.",
    `seg_method: ${DEFAULTS.seg_method} # automatic; or a fixed threshold, such as th300`,
    `correction_method: ${DEFAULTS.correction_method} # for uneven illumination: n4, gaussian or none`,
    "",
    "# The stains to count. Remove those that you do not need, and try the others with wf preview.",
    `stain_defaults:${counted.length > 0 ? "" : " {}"}`,
    ...counted.flatMap((stain) => [
      `  # In ${stain.scans} of ${scans} scans.`,
      `  ${inlineYaml(stain.name)}:`,
      `    regionprop_filters: ${inlineYaml(DEFAULTS.regionprop_filters)} # the smallest object, in voxels`,
    ]),
  ];
}

/** Which groups to compare is the user's to say, so the choices are comments. */
function contrastLines({ columns, rows }: Participants): string[] {
  const choices = columns
    .map((column, at) => ({ column, values: [...new Set([...rows.values()].map((row) => row[at]))] }))
    .map(({ column, values }) => ({ column, values: values.filter((value) => !/^(n\/a)?$/i.test(value)).sort() }))
    .filter(({ values }) => values.length >= 2 && values.length < rows.size);
  return [
    ...(choices.length > 0 ? [] : ["# participants.tsv has no groups yet. Give it a column, such as treatment."]),
    "# To compare two groups of participants.tsv, take the # from one pair of lines. Signs are first minus second.",
    ...(choices.length > 0 ? choices : [{ column: "treatment", values: ["control", "drug"] }]).flatMap(
      ({ column, values }) => [
        `# contrast_column: ${inlineYaml(column)}`,
        `# contrast_values: ${inlineYaml(values.slice(0, 2))}`,
      ],
    ),
  ];
}

export async function initAction(path: string, flags: InitFlags): Promise<void> {
  const { output } = flags;
  if (output && existsSync(output)) throw new InputError(`${output} exists already. Choose another name.`);
  const dataset = await DatasetFolder.open(path);
  const found = await surveyStains(inspectionOf(dataset, flags, printWarning));
  const installed = installedNames();
  const template = flags.template ?? (installed.length === 1 ? installed[0] : USUAL_TEMPLATE);
  const place =
    output && !isRemote(dataset.root) ? relative(dirname(resolve(output)), dataset.root) || "." : dataset.root;
  const text = [
    `# yaml-language-server: $schema=${CONFIG_SCHEMA.href}`,
    "config_version: 1",
    `dataset: ${inlineYaml(place)} # what wf config check compares this file with`,
    "",
    '# The atlas that scans are registered to. See "wf template list".',
    `template: ${inlineYaml(template)}`,
    ...(flags.orientation ? [`orientation: ${flags.orientation}`] : []),
    "",
    ...stainLines(found),
    "",
    ...contrastLines(await readParticipants(dataset, found.subjects)),
    "",
  ].join("\n");
  if (output) {
    const name = basename(output);
    await writeIntoFolder(dirname(output), [name], false, async (staging) => writeFileSync(join(staging, name), text));
    console.error(`Wrote ${output}. Look it over, then run: wf config check ${output}`);
    return;
  }
  process.stdout.write(text);
  if (process.stdout.isTTY) console.error("\nTo save this, add -o config.yaml.");
}
