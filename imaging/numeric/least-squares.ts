/** A column of a design matrix, followed by its weight in each linear function of the coefficients that is wanted. */
export type DesignColumn = Float64Array;

export interface Fit {
  /** Each wanted function has an estimate, which is NaN where the design does not determine it. */
  readonly estimates: readonly number[];
  readonly errors: readonly number[];
}

/** A column depends on the earlier ones when they leave no more than this share of its length. */
const RANK_TOLERANCE = 1e-10;
const ESTIMABLE_TOLERANCE = 1e-7;
/** Residuals this small beside the values are rounding. */
const EXACT_FIT_TOLERANCE = 1e-13;

/**
 * Ordinary least squares by Gram-Schmidt, for a design of any rank. The wanted functions ride along below the columns,
 * so they come out in the orthonormal basis; one is estimable when each dependent column leaves nothing of it behind.
 */
export class LeastSquares {
  /** The residual degrees of freedom. */
  readonly freedom: number;
  readonly estimable: boolean[];
  private readonly rows: number;
  private readonly basis: DesignColumn[] = [];

  constructor(columns: readonly DesignColumn[], rows: number, wanted: number) {
    this.rows = rows;
    this.estimable = new Array(wanted).fill(true);
    for (const column of columns) {
      const rest = column.slice();
      const before = this.norm(rest);
      this.orthogonalise(rest);
      const after = this.norm(rest);
      if (after > RANK_TOLERANCE * before) this.basis.push(rest.map((value) => value / after));
      else
        for (let at = 0; at < wanted; at++)
          this.estimable[at] &&= Math.abs(rest[rows + at]) <= ESTIMABLE_TOLERANCE * before;
    }
    this.freedom = rows - this.basis.length;
  }

  fit(values: readonly number[]): Fit {
    const { rows, basis, estimable } = this;
    const rest = new Float64Array(rows + estimable.length);
    rest.set(values);
    const before = this.norm(rest);
    this.orthogonalise(rest);
    const after = this.norm(rest);
    const deviation = after > EXACT_FIT_TOLERANCE * before ? after / Math.sqrt(this.freedom) : 0;
    return {
      estimates: estimable.map((isKnown, at) => (isKnown ? 0 - rest[rows + at] : Number.NaN)),
      errors: estimable.map((_, at) => deviation * Math.hypot(...basis.map((unit) => unit[rows + at]))),
    };
  }

  private dot(a: Float64Array, b: Float64Array): number {
    let sum = 0;
    for (let row = 0; row < this.rows; row++) sum += a[row] * b[row];
    return sum;
  }

  private norm(column: Float64Array): number {
    return Math.sqrt(this.dot(column, column));
  }

  /** Takes the basis out of a column. The second round removes what rounding left of the first. */
  private orthogonalise(column: Float64Array): void {
    for (let round = 0; round < 2; round++) {
      for (const unit of this.basis) {
        const share = this.dot(unit, column);
        for (let at = 0; at < column.length; at++) column[at] -= share * unit[at];
      }
    }
  }
}
