import type { Stated } from "../../config/group.js";
import { InputError, type Warn } from "../../imaging/core/errors.js";
import { columnsOfTerms, type Formula, parseFormula } from "../../imaging/statistics/language/formula.js";
import { isNumeral } from "../../imaging/statistics/language/values.js";
import { ModelContrast, type ModelDesign } from "../../imaging/statistics/linear-model.js";
import { UNTESTED } from "../../imaging/statistics/student.js";
import type { Participants } from "../dataset/participants.js";
import { type Column, columnOf, inSetting } from "./animals.js";

const KEY = "group_stats_model";
const ADVICE = {
  confounded: "Some combination of levels has no animal, or two columns say the same. Drop a term or an interaction.",
  saturated: "Drop a term or an interaction.",
} as const;

/** A column held at one level. */
export interface Fixed {
  readonly column: Column;
  readonly level: string;
}

/** group_stats_model, with the animals that it is fitted to. */
export class CohortModel {
  /** Those with a value in each of the model's columns. */
  readonly subjects: readonly string[];
  private readonly setting: Stated<string>;
  private readonly formula: Formula;
  /** By the formula's spelling. */
  private readonly columns: ReadonlyMap<string, Column>;
  private readonly warn: Warn;

  constructor(participants: Participants, subjects: readonly string[], setting: Stated<string>, warn: Warn) {
    this.setting = setting;
    this.warn = warn;
    this.formula = inSetting(KEY, setting, () => parseFormula(setting.value));
    const said = `${setting.origin}: ${KEY} names the column`;
    this.columns = new Map(
      columnsOfTerms(this.formula.terms).map((name) => [name, columnOf(participants, name, said)]),
    );
    const columns = [...this.columns.values()];
    this.subjects = subjects.filter((subject) => columns.every(({ cells }) => cells.has(subject)));
    for (const column of columns) {
      const lacking = subjects.filter((subject) => !column.cells.has(subject));
      if (lacking.length > 0) {
        warn(`${participants.path} gives no ${column.name} for ${lacking.join(", ")}: left out of the model.`);
      }
      const levels = column.levels(this.subjects);
      const lone = levels.filter((level) => column.members(level, this.subjects).length === 1);
      if (!column.isNumeric && lone.length > 0) {
        warn(`${participants.path}: only one animal's ${column.name} is "${lone.join('", or "')}". Is that misspelt?`);
      }
      const word = levels.find((level) => !isNumeral(level));
      if (word === undefined || !levels.some(isNumeral) || this.isDeclaredFactor(column)) continue;
      warn(`${participants.path}: ${column.name} holds numbers, but also "${word}", so the model takes it as groups.`);
    }
  }

  /** Refuses a column that the model lacks, and warns where the contrasts may not be what was meant. */
  checkCompared(column: Column, strata: readonly Column[], origin: string): void {
    const { name } = column;
    if (!this.hasTermOf(column)) {
      throw new InputError(`${origin}: ${name} is compared, but is not in ${KEY}. Add C(${name}) to the model.`);
    }
    if (column.isNumeric && column.levels(this.subjects).length > 2 && !this.isDeclaredFactor(column)) {
      this.warn(`The model takes ${name} as a quantity, with one slope. If its numbers name groups, write C(${name}).`);
    }
    for (const stratum of strata.filter((own) => !this.hasTermOf(column, own))) {
      this.warn(
        `The model has no interaction of ${name} with ${stratum.name}, so its estimate is the same for every ` +
          `${stratum.name}. Write C(${name}) * C(${stratum.name}) to let it differ.`,
      );
    }
  }

  /** Each group is told by the columns that it holds fixed. */
  designOf(label: string, groups: readonly (readonly Fixed[])[]): ModelDesign {
    const columns = [...this.columns.values()];
    const design = {
      formula: this.setting.value,
      columns: [...this.columns.keys()],
      rows: this.subjects.map((subject) => columns.map((column) => column.valueOf(subject))),
      groups: groups.map((fixed) =>
        columns.map((own) => own.typed(fixed.find(({ column }) => column.name === own.name)?.level)),
      ),
    };
    // Whether the contrast can be estimated depends on the design alone.
    const { untested } = inSetting(KEY, this.setting, () => new ModelContrast(design).test(this.subjects.map(() => 0)));
    if (untested === "confounded" || untested === "saturated") {
      this.warn(`The contrast ${label} has means but no tests: ${UNTESTED[untested]}. ${ADVICE[untested]}`);
    }
    return design;
  }

  private namesIn(terms: Formula["terms"]): string[] {
    return columnsOfTerms(terms).map((name) => (this.columns.get(name) as Column).name);
  }

  private hasTermOf(...columns: Column[]): boolean {
    return this.formula.terms.some((term) => columns.every(({ name }) => this.namesIn([term]).includes(name)));
  }

  private isDeclaredFactor({ name }: Column): boolean {
    return this.namesIn([this.formula.terms.flat().filter(({ isFactor }) => isFactor)]).includes(name);
  }
}
