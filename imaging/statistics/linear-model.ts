import { InputError } from "../core/errors.js";
import { LeastSquares } from "../numeric/least-squares.js";
import { evaluator } from "./language/evaluate.js";
import { columnsUsed } from "./language/expression.js";
import { type Formula, type Predictor, parseFormula } from "./language/formula.js";
import { levelKey, type Row, type Value } from "./language/values.js";
import { NO_TEST, studentTest, type Test } from "./student.js";
import { summarise } from "./two-groups.js";

/** A design is a linear model and one contrast of it, as plain data. */
export interface ModelDesign {
  readonly formula: string;
  /** The columns are named as the formula spells them. */
  readonly columns: readonly string[];
  /** Each animal has a value for each column. None is missing. */
  readonly rows: readonly (readonly Value[])[];
  /** Each of the two groups has a value for each column, or null for one that is averaged over. */
  readonly groups: readonly (readonly Value[])[];
}

export interface ModelTest extends Test {
  readonly marginalMeans: readonly number[];
}

const MAX_DESIGN_COLUMNS = 20_000;

/** Makes a predictor's columns, over the animals and then at each group's mean. A factor has one for every level. */
function designColumns({ expression, isFactor }: Predictor, animals: Row[], groups: Row[]): number[][] {
  const valueAt = evaluator(expression, animals);
  const values = animals.map(valueAt);
  if (values.includes(null))
    throw new InputError(`a term of ${columnsUsed(expression)} is undefined for some animals.`);
  if (!isFactor && values.every((value) => typeof value === "number")) {
    const meanOf = (column: string): number => summarise(animals.map((row) => Number(row(column)))).mean;
    return [[...values, ...groups.map((group) => Number(valueAt((column) => group(column) ?? meanOf(column))))]];
  }
  const keys = values.map(levelKey);
  const levels = [...new Set(keys)];
  const isSet = (group: Row): boolean => columnsUsed(expression).every((column) => group(column) !== null);
  const set = groups.map((group) => (isSet(group) ? levelKey(valueAt(group)) : undefined));
  // A group's level that no animal has still gets its column, which shows that its mean is unknown.
  return [...new Set([...levels, ...set.filter((key) => key !== undefined)])].map((level) => [
    ...keys.map((key) => Number(key === level)),
    ...set.map((key) => (key === undefined ? Number(levels.includes(level)) / levels.length : Number(key === level))),
  ]);
}

/** Builds the design matrix, and asks it for the two marginal means and their difference. */
function contrastSolver({ terms }: Formula, animals: Row[], groups: Row[]): LeastSquares {
  const design: Float64Array[] = [];
  for (const term of terms) {
    let products = [new Array<number>(animals.length + groups.length).fill(1)];
    for (const predictor of term) {
      const columns = designColumns(predictor, animals, groups);
      if (design.length + products.length * columns.length > MAX_DESIGN_COLUMNS) {
        throw new InputError(`its factors have more than ${MAX_DESIGN_COLUMNS} combinations of levels.`);
      }
      products = products.flatMap((left) => columns.map((right) => left.map((value, at) => value * right[at])));
    }
    for (const column of products)
      design.push(Float64Array.of(...column, column[animals.length] - column[animals.length + 1]));
  }
  return new LeastSquares(design, animals.length, groups.length + 1);
}

/**
 * Tests the difference of two estimated marginal means: each is the model's prediction for the group, averaged with
 * equal weight over the levels of every other factor, with covariates at their mean.
 */
export class ModelContrast {
  private readonly formula: Formula;
  private readonly animals: Row[];
  private readonly groups: Row[];
  private readonly transform: (row: Row) => Value;
  /** The key tells which animals have a value. Most regions share one. */
  private readonly solvers: Map<string, LeastSquares> = new Map();

  constructor({ formula, columns, rows, groups }: ModelDesign) {
    const rowOf = (values: readonly Value[]): Row => {
      return (column) => values[columns.indexOf(column)];
    };
    this.formula = parseFormula(formula);
    this.animals = rows.map(rowOf);
    this.groups = groups.map(rowOf);
    this.transform = evaluator(this.formula.response, []);
  }

  /** Transforms a measure as the formula asks, such as to its logarithm. Gives NaN where that is undefined. */
  response(measure: number): number {
    return Number.isFinite(measure) ? Number(this.transform(() => measure) ?? Number.NaN) : Number.NaN;
  }

  /** Takes each animal's response. One that is NaN is left out. */
  test(responses: readonly number[]): ModelTest {
    const present = responses.map(Number.isFinite);
    const key = present.map(Number).join("");
    const animals = this.animals.filter((_, at) => present[at]);
    const solver = this.solvers.get(key) ?? contrastSolver(this.formula, animals, this.groups);
    this.solvers.set(key, solver);
    const { estimates, errors } = solver.fit(responses.filter(Number.isFinite));
    const [first, second, estimate] = estimates;
    const marginalMeans = [first, second];
    if (!solver.estimable[2]) return { ...NO_TEST, marginalMeans, untested: "confounded" };
    if (solver.freedom === 0) return { ...NO_TEST, marginalMeans, estimate, untested: "saturated" };
    return { ...studentTest(estimate, errors[2], solver.freedom), marginalMeans };
  }
}
