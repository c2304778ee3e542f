// What a group page holds for its script. Runs in Node and in pages.

export const SIGNIFICANT = 0.05;

/** JSON turns NaN into null. */
export type Values = readonly (number | null)[];

/** One measure in one contrast. Each list is by region. */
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
  /** Such as "Abeta density". */
  readonly name: string;
  readonly unit: string;
  /** By region, and then by animal. */
  readonly values: readonly Values[];
  /** By contrast. */
  readonly results: readonly Results[];
}

export interface ContrastData {
  readonly name: string;
  /** The first and the second. `members` are places among the animals. */
  readonly groups: readonly { readonly level: string; readonly members: readonly number[] }[];
}

export interface GroupData {
  readonly regions: readonly string[];
  readonly animals: readonly { readonly name: string; readonly isFlagged: boolean }[];
  readonly contrasts: readonly ContrastData[];
  readonly measures: readonly MeasureData[];
  /** The size of d that takes the strongest colour. */
  readonly strongest: number;
  /** The template's slices, pixel by pixel: pairs of a region's place, or −1 for none, and a length. */
  readonly runs: readonly number[];
}

export function isSignificant(q: number | null): boolean {
  return (q ?? 1) < SIGNIFICANT;
}

/** The regions' places, the lowest p first and those without a test last. */
export function byEvidence(p: Values): number[] {
  const rank = (region: number): number => (Number.isFinite(p[region]) ? (p[region] as number) : 2);
  return [...p.keys()].sort((a, b) => rank(a) - rank(b));
}

/** By region, the lowest p of any of the results. */
export function lowestP(results: readonly Results[]): number[] {
  return results[0].p.map((_, region) =>
    results.reduce((least, { p }) => ((p[region] ?? 2) < least ? (p[region] as number) : least), 2),
  );
}
