// Describes what a group page holds for its script. It runs in Node and in pages.

export const SIGNIFICANT = 0.05;

/** JSON turns NaN into null. */
export type Values = readonly (number | null)[];

/** These are the results of one measure in one contrast. Each list has a value for each region. */
export interface Results {
  readonly first: Values;
  readonly second: Values;
  readonly estimate: Values;
  readonly low: Values;
  readonly high: Values;
  readonly d: Values;
  readonly p: Values;
  readonly q: Values;
}

export interface MeasureData {
  /** A measure is named as in "Abeta density". */
  readonly name: string;
  readonly unit: string;
  /** The values are indexed by region, and then by animal. */
  readonly values: readonly Values[];
  /** The results are indexed by contrast. */
  readonly results: readonly Results[];
}

export interface ContrastData {
  readonly name: string;
  /** There are two groups, whose `members` are places among the animals. */
  readonly groups: readonly { readonly level: string; readonly members: readonly number[] }[];
}

export interface GroupData {
  readonly regions: readonly string[];
  readonly animals: readonly { readonly name: string; readonly isFlagged: boolean }[];
  readonly contrasts: readonly ContrastData[];
  readonly measures: readonly MeasureData[];
  /** This size of d takes the strongest colour. */
  readonly strongest: number;
  /** The template's slices are run-length encoded, as pairs of a region's place, or −1 for none, and a length. */
  readonly runs: readonly number[];
}

export function isSignificant(q: number | null): boolean {
  return (q ?? 1) < SIGNIFICANT;
}

/** Orders the regions' places, with the lowest p first and those without a test last. */
export function byEvidence(p: Values): number[] {
  const rank = (region: number): number => (Number.isFinite(p[region]) ? (p[region] as number) : 2);
  return [...p.keys()].sort((a, b) => rank(a) - rank(b));
}

/** Gives each region's lowest p in any of the results. */
export function lowestP(results: readonly Results[]): number[] {
  return results[0].p.map((_, region) =>
    results.reduce((least, { p }) => ((p[region] ?? 2) < least ? (p[region] as number) : least), 2),
  );
}
