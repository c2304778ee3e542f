import { existsSync } from "node:fs";
import { InputError } from "../../imaging/core/errors.js";
import { type Grid, spacingOf } from "../../imaging/core/geometry/grid.js";
import { orientationOf } from "../../imaging/core/geometry/orientation.js";
import { MICROMETRES_PER_MM } from "../../imaging/io/placement.js";
import { readLabelTable } from "../../imaging/io/tables/label-table.js";
import { type GeometryOptions, volumeSource } from "../options.js";
import { assemble } from "./assemble.js";
import { readBrainGlobe } from "./brainglobe.js";
import { PLAIN_NAME, type Tell, templateFolder, withStagingFolder } from "./cache.js";
import { templateNames } from "./install.js";
import { type LocalAtlas, type LocalTemplate, localParts, originOf } from "./local-parts.js";
import { creditLines } from "./record.js";

const DEFAULT_ATLAS = "all";

export interface AddOptions extends GeometryOptions {
  readonly anat?: string;
  readonly mask?: string;
  readonly atlas?: readonly string[];
  readonly dseg?: readonly string[];
  readonly tsv?: readonly string[];
  /** Each is written as `NAME=IMAGE`. */
  readonly stain?: readonly string[];
  readonly force?: boolean;
}

/** Names that differ only in case would be one file on macOS and Windows. */
function checkNames(kind: string, names: readonly string[]): void {
  const seen = new Set<string>();
  for (const name of names) {
    if (!PLAIN_NAME.test(name)) {
      throw new InputError(
        `"${name}" cannot name ${kind}, as it goes into file names. Use 1 to 40 letters and digits.`,
      );
    }
    if (seen.has(name.toLowerCase())) throw new InputError(`"${name}" is given twice as the name of ${kind}.`);
    seen.add(name.toLowerCase());
  }
}

function checkFree(name: string, force: boolean | undefined): void {
  const taken = templateNames().find((known) => known.toLowerCase() === name.toLowerCase());
  if (taken && taken !== name) throw new InputError(`There is a template ${taken}. Choose a name less like it.`);
  if (!force && (taken || existsSync(templateFolder(name)))) {
    throw new InputError(`There is already a template ${name}. Choose another name, or replace it with --force.`);
  }
}

function stainsOf(words: readonly string[]): Record<string, string> {
  const pairs = words.map((word) => {
    const [, name, path] = /^([^=]+)=(.+)$/s.exec(word) ?? [];
    if (!name) throw new InputError(`--stain takes a name and an image, such as Iba1=iba1.nii.gz, not "${word}".`);
    return [name, path];
  });
  checkNames(
    "a stain",
    pairs.map(([name]) => name),
  );
  return Object.fromEntries(pairs);
}

function atlasesOf({
  dseg = [],
  tsv = [],
  atlas = dseg.length === 1 ? [DEFAULT_ATLAS] : [],
}: AddOptions): LocalAtlas[] {
  if (dseg.length !== tsv.length || dseg.length !== atlas.length) {
    throw new InputError("Give each atlas a --dseg and a --tsv. With several, also give each an --atlas NAME.");
  }
  return atlas.map((name, at) => ({ name, dseg: dseg[at], tsv: tsv[at], labels: readLabelTable(tsv[at]) }));
}

async function localTemplate(folder: string | undefined, options: AddOptions): Promise<LocalTemplate> {
  const { anat, dseg, tsv, voxelSize, orientation, atlas: [atlas = DEFAULT_ATLAS, another] = [] } = options;
  if (folder !== undefined) {
    if (!(anat || dseg || tsv || voxelSize || orientation || another)) return readBrainGlobe(folder, atlas);
    throw new InputError(
      "A BrainGlobe folder has its own image, atlas, voxel size and orientation. " +
        "With one, give only --mask, --stain and one --atlas.",
    );
  }
  if (!anat) throw new InputError("Give the template's image with --anat, or the folder of a BrainGlobe atlas.");
  const credit = { description: "Added from local files", origin: originOf(anat) };
  return { credit, anat: volumeSource(anat, options), atlases: atlasesOf(options) };
}

/** Includes the extent, where a wrong unit shows at a glance. */
function describeGrid(grid: Grid): string {
  const spacing = spacingOf(grid);
  const times = (values: number[]): string => values.map((value) => Number(value.toPrecision(4))).join(" × ");
  const voxel = times(spacing.map((step) => step * MICROMETRES_PER_MM));
  const extent = times(spacing.map((step, axis) => step * grid.size[axis]));
  return `${grid.size.join(" × ")} voxels of ${voxel} µm (${extent} mm), orientation ${orientationOf(grid.affine)}`;
}

/** Installs a template from the user's files, or from a BrainGlobe atlas in `folder`. */
export async function addTemplate(
  name: string,
  folder: string | undefined,
  options: AddOptions,
  tell: Tell,
): Promise<void> {
  checkNames("a template", [name]);
  checkNames("an atlas", options.atlas ?? []);
  checkFree(name, options.force);
  const stains = options.stain && stainsOf(options.stain);
  const template = { ...(await localTemplate(folder, options)), mask: options.mask, stains };
  const { grid, parts } = await localParts(template);
  await withStagingFolder(name, tell, async (staging) => {
    checkFree(name, options.force);
    tell([`Adding the template ${name}: ${describeGrid(grid)}.`, ...creditLines(template.credit)].join("\n"));
    if (template.atlases.length === 0) tell("Warning: it has no atlas, so no regions. --dseg and --tsv give it one.");
    await assemble({ name, credit: template.credit, parts }, staging, tell);
  });
}
