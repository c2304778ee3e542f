import type { Place } from "./output.js";

/** A receipt says where the chunks or tiles of one block were put in the file. */
export interface PieceReceipt {
  readonly place: Place;
  readonly pieces: readonly { readonly index: number; readonly offset: number; readonly length: number }[];
}

/** Both arrays are indexed by the number of each piece in its level's tiling. */
export interface Pieces {
  readonly offsets: Float64Array;
  readonly lengths: Uint32Array;
}

export function keyOf({ level, channel, time }: Place): string {
  return `${level} ${channel} ${time}`;
}

/** Gathers the receipts of all threads, for the index that is written last. */
export class PieceTable {
  static readonly BYTES_PER_PIECE: number = 12;
  private readonly stacks: Map<string, Pieces> = new Map();

  /** `counts` has the number of pieces in each level. */
  constructor(private readonly counts: readonly number[]) {}

  add({ place, pieces }: PieceReceipt): void {
    const count = this.counts[place.level];
    const stack = this.stacks.get(keyOf(place)) ?? {
      offsets: new Float64Array(count),
      lengths: new Uint32Array(count),
    };
    this.stacks.set(keyOf(place), stack);
    for (const { index, offset, length } of pieces) {
      stack.offsets[index] = offset;
      stack.lengths[index] = length;
    }
  }

  of(place: Place): Pieces {
    const stack = this.stacks.get(keyOf(place));
    if (!stack) throw new Error(`No block of level ${place.level}, channel ${place.channel} was written.`);
    return stack;
  }
}
