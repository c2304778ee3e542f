import { InputError } from "../../core/errors.js";
import { type CellTable, selectRows } from "./table.js";

export interface CellFilter {
  /** Keeps cells whose (deltaI + BG) / BG is above this. Those without any background drop out. */
  readonly ratioAbove?: number;
  /** Keeps cells whose `column` is above this. */
  readonly intensityAbove?: number;
  /** Default: `deltaI`. */
  readonly column?: string;
}

/** Keeps the cells that pass every limit given. */
export function filterCells<Cells extends CellTable>(cells: Cells, filter: CellFilter): Cells {
  const { ratioAbove, intensityAbove, column = "deltaI" } = filter;
  if (!Object.hasOwn(cells, column)) {
    throw new InputError(`There is no column "${column}" to filter by. Choose from: ${Object.keys(cells).join(", ")}.`);
  }
  if ([ratioAbove, intensityAbove].some(Number.isNaN)) throw new InputError("A limit is a number, not NaN.");
  const { deltaI, BG } = cells;
  const passes = (row: number): boolean =>
    (ratioAbove === undefined || (BG[row] > 0 && (deltaI[row] + BG[row]) / BG[row] > ratioAbove)) &&
    (intensityAbove === undefined || cells[column][row] > intensityAbove);
  return selectRows(cells, [...deltaI.keys()].filter(passes));
}
