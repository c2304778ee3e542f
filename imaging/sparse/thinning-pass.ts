import type { TaskHandler } from "../core/pool/protocol.js";
import type { Depths } from "./depths-pass.js";
import { isRemovable } from "./simple-point.js";
import { brickAt, countBits, lowestBit, ROWS_PER_BRICK, rowInBrick, SIDE, type SparseVolume } from "./volume.js";

export interface ThinningSetup {
  /** This volume is thinned in place. */
  readonly volume: SparseVolume;
  readonly depths: Depths;
  /** Voxels that lie more steps deep stay for now. */
  readonly deepest: number;
  /** Each brick has a bit for each direction in which a subiteration may still remove something. */
  readonly pending: Uint8Array;
  /** The direction is twice the axis, plus 1 for the side of rising index. */
  readonly direction: number;
  /** The final stage also takes voxels that are the only layer along the axis. */
  readonly isFinal: boolean;
}

export const ALL_DIRECTIONS = 0b11_1111;
/** The side of a brick with a margin of one voxel. */
const WIDE = SIDE + 2;
const INNER = 0x1fffe;
const UNREAD = -2;

/** Takes one layer of voxels off one side of the foreground, brick by brick. */
export class Thinner {
  private readonly around: Int32Array = new Int32Array(27);
  private readonly words: Int32Array = new Int32Array(WIDE * WIDE);
  private readonly exposed: Int32Array = new Int32Array(WIDE * WIDE);
  /** The rows with exposed voxels, in four lists by the parity of y and z. */
  private readonly listed: Int32Array = new Int32Array(ROWS_PER_BRICK);
  private readonly lengths: Int32Array = new Int32Array(4);

  constructor(private readonly setup: ThinningSetup) {}

  run(bricks: Int32Array): void {
    for (const brick of bricks) {
      this.setup.pending[brick] &= ~(1 << this.setup.direction);
      this.around.fill(UNREAD);
      this.around[13] = brick;
      this.words.fill(UNREAD);
      this.findExposed(brick);
      this.remove(brick);
    }
  }

  /** One of the 27 bricks round the current one, or -1. */
  private neighbour(at: number): number {
    if (this.around[at] !== UNREAD) return this.around[at];
    const { volume, depths } = this.setup;
    const place = 3 * this.around[13];
    const x = depths.places[place] + (at % 3) - 1;
    const y = depths.places[place + 1] + (((at / 3) | 0) % 3) - 1;
    this.around[at] = brickAt(volume, x, y, depths.places[place + 2] + ((at / 9) | 0) - 1);
    return this.around[at];
  }

  /** A row with a voxel more at each end. Rows are read when first needed, since a tube crosses few of them. */
  private word(row: number): number {
    return this.words[row] !== UNREAD ? this.words[row] : this.read(row);
  }

  private read(row: number): number {
    const { rows } = this.setup.volume;
    const y = (row % WIDE) - 1;
    const z = ((row / WIDE) | 0) - 1;
    const middle = 13 + 3 * (y >> 4) + 9 * (z >> 4);
    const within = rowInBrick(y, z);
    const left = this.neighbour(middle - 1);
    const centre = this.neighbour(middle);
    const right = this.neighbour(middle + 1);
    this.words[row] =
      (left < 0 ? 0 : rows[left * ROWS_PER_BRICK + within] >> 15) |
      (centre < 0 ? 0 : rows[centre * ROWS_PER_BRICK + within] << 1) |
      (right < 0 ? 0 : (rows[right * ROWS_PER_BRICK + within] & 1) << 17);
    return this.words[row];
  }

  private findExposed(brick: number): void {
    const { exposed, listed, lengths } = this;
    const { rows } = this.setup.volume;
    const { direction, isFinal, depths, deepest, pending } = this.setup;
    const { mask, steps } = depths;
    let passed = depths.before[brick];
    const rising = (direction & 1) === 1;
    const step = (direction < 4 ? 1 : WIDE) * (rising ? 1 : -1);
    lengths.fill(0);
    for (let z = 0; z < SIDE; z++) {
      for (let y = 0, row = WIDE * (z + 1) + 1; y < SIDE; y++, row++) {
        const original = mask.rows[brick * ROWS_PER_BRICK + SIDE * z + y] << 1;
        if (original === 0) continue;
        const first = passed;
        passed += countBits(original);
        if (rows[brick * ROWS_PER_BRICK + SIDE * z + y] === 0) continue;
        const word = this.word(row);
        const ahead = direction >= 2 ? this.word(row + step) : rising ? word >> 1 : word << 1;
        const behind = direction >= 2 ? this.word(row - step) : rising ? word << 1 : word >> 1;
        exposed[row] = word & INNER & ~ahead & (isFinal ? -1 : behind);
        for (let left = exposed[row]; left !== 0; left &= left - 1) {
          const bit = left & -left;
          if (steps[first + countBits(original & (bit - 1))] <= deepest) continue;
          exposed[row] &= ~bit;
          pending[brick] |= 1 << direction;
        }
        const parity = (y & 1) + 2 * (z & 1);
        if (exposed[row] !== 0) listed[64 * parity + lengths[parity]++] = row;
      }
    }
  }

  /** Voxels go in eight interleaved sets, so that removal cannot run along a line and eat it from its end. */
  private remove(brick: number): void {
    const { words, exposed, listed, lengths } = this;
    const { rows } = this.setup.volume;
    let touched = 0;
    for (let set = 0; set < 8; set++) {
      const parity = set >> 1;
      for (let at = 64 * parity; at < 64 * parity + lengths[parity]; at++) {
        const row = listed[at];
        for (let left = exposed[row] & (set & 1 ? 0x15554 : 0xaaaa); left !== 0; left &= left - 1) {
          const x = lowestBit(left) - 1;
          if (!isRemovable(this.slab(row - WIDE, x) | (this.slab(row, x) << 9) | (this.slab(row + WIDE, x) << 18)))
            continue;
          const y = (row % WIDE) - 1;
          const z = Math.floor(row / WIDE) - 1;
          words[row] &= ~(2 << x);
          rows[brick * ROWS_PER_BRICK + SIDE * z + y] &= ~(1 << x);
          const across = x === 0 ? 0b011 : x === 15 ? 0b110 : 0b010;
          const plane = (across << 3) | (y === 0 ? across : y === 15 ? across << 6 : 0);
          touched |= (plane << 9) | (z === 0 ? plane : z === 15 ? plane << 18 : 0);
        }
      }
    }
    for (; touched !== 0; touched &= touched - 1) {
      const neighbour = this.neighbour(lowestBit(touched));
      if (neighbour >= 0) this.setup.pending[neighbour] = ALL_DIRECTIONS;
    }
  }

  /** Nine bits of one plane, round a voxel of the brick. */
  private slab(row: number, x: number): number {
    return (
      ((this.word(row - 1) >> x) & 7) | (((this.word(row) >> x) & 7) << 3) | (((this.word(row + 1) >> x) & 7) << 6)
    );
  }
}

export default function start(setup: ThinningSetup): TaskHandler<Int32Array, void> {
  return new Thinner(setup);
}
