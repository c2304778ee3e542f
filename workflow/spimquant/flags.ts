import { type Command, Option } from "commander";
import { UNUSED_KEYS } from "../../config/spimquant-keys.js";
import { settingCount } from "../engine/flags.js";

/** A flag of SPIMquant's. It sets the config key that is its name with underscores. */
type Flag = readonly [syntax: string, help: string, values?: "numbers"];

const FLAGS: Readonly<Record<string, readonly Flag[]>> = {
  "Which scans:": [
    ["--participant-label <LABEL...>", "only these subjects"],
    ["--exclude-participant-label <LABEL...>", "all but these subjects"],
    ["--filter-spim <entity=value...>", "only the scans with these entities, such as acq=4x"],
    ["--filter-mri <entity=value...>", "the same for MRIs"],
    ["--sample-staining <STAIN...>", "each channel's stain; overrides sidecars and files"],
    ["--ignore-stains <STAIN...>", "channels to leave out"],
  ],
  "Registration:": [
    ["--template <NAME>", "the template to register to"],
    ["--atlas-segs <ATLAS...>", "which of its atlases get tables"],
    ["--template-crop <left|right>", "the scans hold only this hemisphere"],
    ["--stains-for-reg <STAIN...>", "register by the first of these that a scan has"],
    ["--registration-level <N|auto>", "the pyramid level to register at", "numbers"],
    ["--register-to-mri", "register each subject's MRI too"],
    ["--template-mri <NAME>", "the template that finds the brain in an MRI"],
  ],
  "Segmentation:": [
    ["--stains-for-seg <STAIN...>", "the stains to segment"],
    ["--stains-for-vessels <STAIN...>", "the stains that show vessels"],
    ["--no-segmentation", "segment no stain"],
    ["--no-vessels", "leave vessels out"],
    ["--segmentation-level <N>", "the pyramid level to segment at", "numbers"],
    ["--seg-method <METHOD...>", "for the stains that have none of their own"],
    ["--seg-hist-range <VALUE...>", "the intensities that an automatic threshold is fitted to", "numbers"],
    ["--seg-hist-percentile-range <PERCENT...>", "the same, as percentiles", "numbers"],
    ["--seg-hist-bins <N>", "how many bins that range is cut into", "numbers"],
    ["--seg-hist-bin-width <WIDTH>", "or their width", "numbers"],
    ["--correction-method <n4|gaussian|none>", "the same for the correction"],
    ["--correction-n4-iters <N>", "the most iterations at each level of N4", "numbers"],
    ["--correction-n4-spline-spacing <MM>", "the distance between N4's knots", "numbers"],
    ["--zarr-store-ext <ome.zarr|ozx>", "store masks as folders, or as single files"],
    ["--zarr-store-chunks <N...>", "their chunks, as [C] Z Y X", "numbers"],
    ["--zarr-store-shards <N...>", "their shards, as [C] Z Y X", "numbers"],
  ],
  "Statistics:": [
    ["--contrast-column <COLUMN>", "the column of participants.tsv with each animal's group"],
    ["--contrast-values <GROUP...>", "the two groups to compare"],
    ["--group-stats-test <welch|mannwhitney>", "the test of two groups"],
    ["--group-stats-model <FORMULA>", 'a linear model, such as "metric ~ C(treatment) + age"'],
    ["--group-stats-pairwise <COLUMN...>", "compare every pair of these columns' levels"],
    ["--group-stats-within <COLUMN...>", "within each combination of these columns' levels"],
    ["--group-stats-where <FILTER>", "only these animals, such as \"sex == 'F'\""],
    ["--group-stats-exclude-flagged", "leave out scans whose registration was flagged"],
    ["--group-stats-label <NAME>", "the folder under group/"],
  ],
  "For --target all_spim_patches and all_imaris_crops:": [
    ["--patch-labels <REGION...>", "regions by name, abbreviation or id (default: all)"],
    ["--patch-atlas-segs <ATLAS...>", "the atlases that they are from"],
    ["--patch-size <N...>", "voxels along X Y Z", "numbers"],
    ["--n-patches-per-label <N>", "patches in each region", "numbers"],
    ["--patch-seed <N>", "another seed gives other places", "numbers"],
    ["--no-patch-uint8", "keep the intensities, rather than scale them to 8 bits"],
    ["--crop-labels <REGION...>", "regions to crop (default: all)"],
    ["--crop-atlas-segs <ATLAS...>", "the atlases that they are from"],
  ],
};

function overrideOf(option: Option, given: unknown, values?: "numbers"): string {
  const flag = option.long as string;
  const typed = (word: string): unknown => (values && /^-?\d+(\.\d+)?$/.test(word) ? Number(word) : word);
  const words = typeof given === "boolean" ? [true] : [given as string].flat().map(typed);
  const isList = option.variadic && given !== true && !(flag === "--seg-method" && words.length === 1);
  return `${flag.slice(2).replaceAll("-", "_")}=${JSON.stringify(isList ? words : words[0])} #${flag}`;
}

/** Lets `--group_stats_model` stand for `--group-stats-model`, and so for every flag of the command. */
function acceptUnderscores(command: Command): void {
  const parse = command.parseOptions.bind(command);
  const respelt = (name: string): string =>
    command.options.find(({ long }) => long === name.replaceAll("_", "-"))?.long ?? name;
  command.parseOptions = (words) => parse(words.map((word) => word.replace(/^--[\w-]+/, respelt)));
}

/** Adds SPIMquant's flags to a command that has `-C`. Each becomes one more `-C` word, after the user's own. */
export function addSpimquantFlags(command: Command): Command {
  const added: { option: Option; values?: "numbers" }[] = [];
  const add = (option: Option, values?: "numbers"): void => {
    command.addOption(option);
    added.push({ option, values });
  };
  for (const [heading, flags] of Object.entries(FLAGS)) {
    for (const [syntax, help, values] of flags) add(new Option(syntax, help).helpGroup(heading), values);
  }
  for (const [key, { takes }] of UNUSED_KEYS) {
    if (takes !== undefined) add(new Option(`--${key.replaceAll("_", "-")} ${takes}`).hideHelp());
  }
  acceptUnderscores(command);
  return command.hook("preAction", () => {
    const given = added.filter(({ option }) => command.getOptionValueSource(option.attributeName()) === "cli");
    if (given.length === 0) return;
    const words = given.map(({ option, values }) =>
      overrideOf(option, command.getOptionValue(option.attributeName()), values),
    );
    // Words after the last setting of -C are arguments, and must stay last.
    const config: string[] = command.getOptionValue("config") ?? [];
    command.setOptionValue("config", config.toSpliced(settingCount(config), 0, ...words));
  });
}
