import type { Stated } from "../../config/group.js";
import type { Config, ContrastSettings } from "../../config/types.js";
import { InputError, type Warn } from "../../imaging/core/errors.js";
import { levelKey } from "../../imaging/statistics/language/values.js";
import type { Cohort, Contrast } from "../../rules/support/cohort.js";
import { toLabel } from "../dataset/names.js";
import type { Participants } from "../dataset/participants.js";
import { type Column, columnOf } from "./animals.js";
import type { CohortModel, Fixed } from "./model.js";

const FEWEST_ANIMALS = 2;
const MAX_CONTRASTS = 500;
/** Leaves room for the rest of a file's name. */
const MAX_LABEL_BYTES = 120;
const SIGNS: Readonly<Record<string, string>> = { "+": "plus", "-": "minus", ".": "p" };

/** A column whose levels are compared. */
interface Factor {
  readonly column: Column;
  readonly label: string;
  readonly origin: string;
  /** By level, its spelling in file names. */
  readonly levels: ReadonlyMap<string, string>;
  /** The one pair of contrast_column has none to be told from, so its signs are never spelt out. */
  readonly pairLabel?: string;
}

/** Levels such as `+/+` and `-/-` differ only in signs, which are then spelt out. */
function labelled(levels: readonly string[]): Map<string, string> {
  const spelt = (level: string): string => toLabel(level.replace(/[+.-]/g, (sign) => SIGNS[sign]));
  const isClear = (labels: string[]): boolean =>
    !labels.includes("") && new Set(labels.map((label) => label.toLowerCase())).size === labels.length;
  const labels =
    [levels.map(toLabel), levels.map(spelt)].find(isClear) ?? levels.map((level, at) => `${spelt(level)}n${at + 1}`);
  return new Map(levels.map((level, at) => [level, labels[at]]));
}

function warnOfUngrouped({ path }: Participants, column: Column, subjects: readonly string[], warn: Warn): void {
  const ungrouped = subjects.filter((subject) => !column.cells.has(subject));
  if (ungrouped.length === 0) return;
  warn(`${path} gives no ${column.name} for ${ungrouped.join(", ")}: left out of the comparison.`);
}

function twoGroups(
  participants: Participants,
  { column: name, values, origin }: ContrastSettings,
  subjects: readonly string[],
  isNarrowed: boolean,
  warn: Warn,
): Factor[] {
  const { path } = participants;
  const column = columnOf(participants, name, `${origin}: contrast_column is`, values);
  const present = column.levels(subjects);
  const among = `the scanned animals' ${name} in ${path}: ${present.join(", ") || "none is given"}`;
  const levels = values ?? present;
  const absent = levels.find((level) => column.members(level, subjects).length === 0);
  // Trying the pipeline on one subject should not take another config.
  if (isNarrowed && (absent !== undefined || levels.length < 2)) {
    warn(`Nothing is tested, as the chosen subjects do not make two groups. These are ${among}.`);
    return [];
  }
  if (levels.length !== 2 || levelKey(levels[0]) === levelKey(levels[1])) {
    throw new InputError(`${origin}: set contrast_values to two different groups among ${among}.`);
  }
  if (absent !== undefined) throw new InputError(`${origin}: the group "${absent}" is not among ${among}.`);
  for (const level of present.filter((own) => !levels.map(levelKey).includes(levelKey(own)))) {
    if (column.members(level, subjects).length > 1) continue;
    warn(`${path}: one animal's ${name} is "${level}", so it is left out of the comparison. Is that misspelt?`);
  }
  warnOfUngrouped(participants, column, subjects, warn);
  return [
    { column, label: toLabel(name), origin, levels: labelled(levels), pairLabel: levels.map(toLabel).join("vs") },
  ];
}

function factorsOf(
  participants: Participants,
  key: string,
  { value: names, origin }: Stated<readonly string[]>,
  subjects: readonly string[],
  warn: Warn,
): Factor[] {
  const columns = names.map((name) => columnOf(participants, name, `${origin}: ${key} names`));
  const labels = labelled([...new Set(columns.map(({ name }) => name))]);
  return [...labels].map(([name, label]) => {
    const column = columns.find((own) => own.name === name) as Column;
    const levels = column.levels(subjects);
    if (levels.length < (key === "group_stats_pairwise" ? 2 : 1)) {
      throw new InputError(
        `${origin}: ${key} names ${name}, but the animals that are compared have ${levels.length > 0 ? `only "${levels}"` : "no value"} in that column of ${participants.path}.`,
      );
    }
    warnOfUngrouped(participants, column, subjects, warn);
    return { column, label, origin, levels: labelled(levels) };
  });
}

interface Stratum {
  readonly suffix: string;
  readonly fixed: readonly Fixed[];
  readonly subjects: readonly string[];
}

/** The combinations of levels that have animals. */
function strataOf(factors: readonly Factor[], subjects: readonly string[]): Stratum[] {
  const split = (strata: Stratum[], { column, label, levels }: Factor): Stratum[] =>
    strata
      .flatMap((stratum) =>
        [...levels].map(([level, spelt]) => ({
          suffix: `${stratum.suffix}+${label}-${spelt}`,
          fixed: [...stratum.fixed, { column, level }],
          subjects: column.members(level, stratum.subjects),
        })),
      )
      .filter((stratum) => stratum.subjects.length > 0);
  return factors.reduce(split, [{ suffix: "", fixed: [], subjects }]);
}

function contrastsOf(
  { column, label: name, origin, levels, pairLabel }: Factor,
  strata: readonly Stratum[],
  method: CohortModel | Contrast["test"],
  warn: Warn,
): Contrast[] {
  if ((strata.length * levels.size * (levels.size - 1)) / 2 > MAX_CONTRASTS) {
    throw new InputError(
      `${origin}: the ${levels.size} levels of ${column.name} give over ${MAX_CONTRASTS} contrasts.`,
    );
  }
  const pairs = [...levels].flatMap((first, at, all) => all.slice(at + 1).map((second) => [first, second]));
  const contrastOf = (pair: [string, string][], { suffix, fixed, subjects }: Stratum): Contrast[] => {
    const label = `${name}+${pairLabel ?? pair.map(([, spelt]) => spelt).join("vs")}${suffix}`;
    if (Buffer.byteLength(label) > MAX_LABEL_BYTES) {
      throw new InputError(`${origin}: "${label}" is too long for a file's name. Shorten the groups' names.`);
    }
    const groups = pair.map(([level, spelt]) => ({
      label: `${name}+${spelt}${suffix}`,
      level,
      subjects: column.members(level, subjects),
    }));
    const place = fixed.map((own) => ` with ${own.column.name} ${own.level}`).join("");
    for (const { level, subjects: own } of groups.filter((group) => group.subjects.length < FEWEST_ANIMALS)) {
      const fate = own.length > 0 ? "one animal, so it has means but no tests" : "no animal, so it is not compared";
      warn(`The group "${level}"${place} has ${fate}.`);
    }
    if (groups.some((group) => group.subjects.length === 0)) return [];
    const within = fixed.map((own) => ({ column: own.column.name, level: own.level }));
    const contrast = { label, column: column.name, groups, within };
    if (typeof method === "string") return [{ ...contrast, test: method, subjects: groups.flatMap((g) => g.subjects) }];
    const settings = groups.map(({ level }) => [{ column, level }, ...fixed]);
    return [{ ...contrast, test: "model", subjects: method.subjects, design: method.designOf(label, settings) }];
  };
  return pairs.flatMap((pair) => strata.flatMap((stratum) => contrastOf(pair, stratum)));
}

export type CohortSettings = Pick<Config, "contrast" | "statistics" | "selection">;

function resolveContrasts(
  participants: Participants,
  selected: readonly string[],
  model: CohortModel | undefined,
  { contrast, selection, statistics: { test, model: formula, pairwise, within } }: CohortSettings,
  warn: Warn,
): Contrast[] {
  const subjects = model?.subjects ?? selected;
  const named = (key: string, names?: Stated<readonly string[]>): Factor[] | undefined =>
    names && factorsOf(participants, key, names, subjects, warn);
  const isNarrowed = (selection.included ?? selection.excluded) !== undefined;
  const factors =
    named("group_stats_pairwise", pairwise) ??
    (contrast ? twoGroups(participants, contrast, subjects, isNarrowed, warn) : []);
  const idle = factors.length === 0 && (formula ?? within);
  if (idle) warn(`${idle.origin}: nothing is tested until group_stats_pairwise names the column to compare.`);
  const stratifiers = named("group_stats_within", within) ?? [];
  return factors.flatMap((factor) => {
    const others = stratifiers.filter(({ column }) => column.name !== factor.column.name);
    const columns = others.map(({ column }) => column);
    model?.checkCompared(factor.column, columns, factor.origin);
    return contrastsOf(factor, strataOf(others, subjects), model ?? test, warn);
  });
}

/** A filter or a model needs the statistics library, which is slow to load, so only they load it. */
export async function cohortResolver(
  settings: CohortSettings,
  warn: Warn,
): Promise<(participants: Participants, scanned: readonly string[]) => Cohort> {
  const { where, model: formula } = settings.statistics;
  const filtering = where && (await import("./where.js"));
  const modelling = formula && (await import("./model.js"));
  const warned = new Set<string>();
  const warnOnce = (text: string): void => {
    if (!warned.has(text)) warn(text);
    warned.add(text);
  };
  return (participants, scanned) => {
    const subjects = filtering ? filtering.selectAnimals(participants, scanned, where, warn) : scanned;
    const model = modelling && new modelling.CohortModel(participants, subjects, formula, warnOnce);
    const { columns, rows } = participants;
    return { columns, rows, subjects, contrasts: resolveContrasts(participants, subjects, model, settings, warnOnce) };
  };
}
