import { readTable } from "../io/tables/read-table.js";
import { withoutGuard } from "../io/tables/write-tsv.js";

/** A regional table as it is read back from its TSV file. */
export interface RegionTable {
  readonly names: ReadonlyMap<number, string>;
  /** These are the columns after `index` and `name`. */
  readonly measures: readonly string[];
  /** A table of one scan says "ok" or "poor" here. */
  readonly registration?: string;
  /** Gives a column's values by region: NaN for n/a, and none at all for a column that the table lacks. */
  column(name: string): ReadonlyMap<number, number>;
}

export function readRegionTable(path: string): RegionTable {
  const { columns, rows } = readTable(path, { required: ["index", "name"] });
  const headers = new Map(columns.map((column) => [withoutGuard(column), column]));
  const read = new Map<string, Map<number, number>>();
  return {
    names: new Map(rows.map((row) => [Number(row.index), withoutGuard(row.name)])),
    measures: [...headers.keys()].slice(2),
    registration: rows[0].registration,
    column(name: string): Map<number, number> {
      const header = headers.get(name) ?? "";
      const present = header ? rows : [];
      const values = read.get(name) ?? new Map(present.map((row) => [Number(row.index), Number(row[header])]));
      read.set(name, values);
      return values;
    },
  };
}
