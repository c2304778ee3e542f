export interface BlockRange {
  readonly first: number;
  readonly end: number;
}

/** A slab is one of the equal shares of a pass that separate jobs do. `index` counts from 0. */
export interface Slab {
  readonly index: number;
  readonly count: number;
}

export const WHOLE: Slab = { index: 0, count: 1 };

/** Returns a slab's consecutive share of so many blocks or tiles. */
export function rangeOf({ index, count }: Slab, total: number): BlockRange {
  return { first: Math.floor((index * total) / count), end: Math.floor(((index + 1) * total) / count) };
}
