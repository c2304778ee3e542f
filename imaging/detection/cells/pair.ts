import { InputError } from "../../core/errors.js";
import { type Vec3, vec3 } from "../../core/geometry/affine.js";
import { type CellTable, type Columns, selectRows } from "./table.js";

/** Lengths are in µm. */
export interface Pairing {
  /** Two cells can pair when they are closer than this. */
  readonly maxDistance: number;
  /** This is added to the second channel's positions, to undo an offset between the channels. */
  readonly shift?: Vec3;
  /** Where a light sheet comes from each side, `shiftRight` is added instead from this X on. */
  readonly midline?: number;
  readonly shiftRight?: Vec3;
}

const AXES = ["X", "Y", "Z"] as const;
const MOST_CANDIDATES = 2 ** 25;

function checkPairing({ maxDistance, shift, midline, shiftRight }: Pairing): void {
  if (!(maxDistance > 0 && Number.isFinite(maxDistance))) {
    throw new InputError(`The distance of a pair is a length above 0 in µm, not ${maxDistance}.`);
  }
  if ((midline === undefined) !== (shiftRight === undefined) || Number.isNaN(midline)) {
    throw new InputError("A midline and the shift to its right go together. Give both or neither.");
  }
  const odd = [shift, shiftRight].find((given) => given && !(given.length === 3 && given.every(Number.isFinite)));
  if (odd) throw new InputError(`A shift is three lengths in µm, X Y Z, not ${odd.join(" ")}.`);
}

/** Finds every pair that is close enough by spatial hashing, in boxes twice that distance wide. */
function candidates(first: CellTable, second: CellTable, pairing: Pairing): [number[], number[], number[]] {
  const { maxDistance, shift = [0, 0, 0], midline = Number.POSITIVE_INFINITY, shiftRight = shift } = pairing;
  const { X, Y, Z } = first;
  const latest = new Int32Array(2 ** Math.ceil(Math.log2(2 * X.length + 1))).fill(-1);
  const gridIndex = (position: number): number => Math.floor(position / (2 * maxDistance));
  const hashSlot = (i: number, j: number, k: number): number =>
    (Math.imul(i, 73_856_093) ^ Math.imul(j, 19_349_663) ^ Math.imul(k, 83_492_791)) & (latest.length - 1);
  const earlier = new Int32Array(X.length);
  for (let row = 0; row < X.length; row++) {
    const slot = hashSlot(gridIndex(X[row]), gridIndex(Y[row]), gridIndex(Z[row]));
    earlier[row] = latest[slot];
    latest[slot] = row;
  }
  const [ours, theirs, squares]: number[][] = [[], [], []];
  for (let partner = 0; partner < second.X.length; partner++) {
    const moved = second.X[partner] < midline ? shift : shiftRight;
    const [x, y, z] = vec3((axis) => second[AXES[axis]][partner] + moved[axis]);
    const [i, j, k] = [x, y, z].map((position) => gridIndex(position - maxDistance));
    for (let corner = 0; corner < 8; corner++) {
      const slot = hashSlot(i + (corner & 1), j + ((corner >> 1) & 1), k + (corner >> 2));
      for (let row = latest[slot]; row >= 0; row = earlier[row]) {
        const square = (X[row] - x) ** 2 + (Y[row] - y) ** 2 + (Z[row] - z) ** 2;
        if (square >= maxDistance ** 2) continue;
        ours.push(row);
        theirs.push(partner);
        squares.push(square);
      }
    }
    if (ours.length > MOST_CANDIDATES) {
      throw new InputError(
        `Over ${MOST_CANDIDATES} pairs are closer than ${maxDistance} µm. Choose a distance near a cell's radius.`,
      );
    }
  }
  return [ours, theirs, squares];
}

/**
 * Double positives: closest pairs first, and no cell twice. The table has the first channel's `X`, `Y` and `Z`, then
 * each channel's other columns after `ch1_` and `ch2_`, in the order of the first channel's rows.
 */
export function pairCells(first: CellTable, second: CellTable, pairing: Pairing): Columns {
  checkPairing(pairing);
  const [ours, theirs, squares] = candidates(first, second, pairing);
  const partners = new Int32Array(first.X.length).fill(-1);
  const isTaken = new Uint8Array(second.X.length);
  for (const at of [...ours.keys()].sort((a, b) => squares[a] - squares[b] || ours[a] - ours[b] || a - b)) {
    if (partners[ours[at]] >= 0 || isTaken[theirs[at]]) continue;
    partners[ours[at]] = theirs[at];
    isTaken[theirs[at]] = 1;
  }
  const rows = [...partners.keys()].filter((row) => partners[row] >= 0);
  const [paired, partner] = [
    selectRows(first, rows),
    selectRows(
      second,
      rows.map((row) => partners[row]),
    ),
  ];
  const fields = ({ X, Y, Z, ...rest }: CellTable, prefix: string): Columns =>
    Object.fromEntries(Object.entries(rest).map(([name, column]) => [prefix + name, column]));
  return { X: paired.X, Y: paired.Y, Z: paired.Z, ...fields(paired, "ch1_"), ...fields(partner, "ch2_") };
}
