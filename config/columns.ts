import { readFileSync } from "node:fs";

/** A column as a BIDS sidecar describes it. */
export interface ColumnNote {
  readonly Description: string;
  readonly Units?: string;
}

export type ColumnNotes = Readonly<Record<string, ColumnNote>>;

type Columns = Record<string, { description: string; units?: string }>;

type Table = "objects" | "pairs" | "regions" | "statistics" | "vessels";

/** The tables are read once, as rules ask for them in every job. */
let tables: Record<Table, { properties: Columns }> | undefined;

function readTables(): Record<Table, { properties: Columns }> {
  return JSON.parse(readFileSync(new URL("../schemas/columns.schema.json", import.meta.url), "utf8")).definitions;
}

/** What schemas/columns.schema.json says of the columns of one kind of table. */
export function columnNotes(table: Table): ColumnNotes {
  tables ??= readTables();
  return Object.fromEntries(
    Object.entries(tables[table].properties).map(([name, { description, units }]) => [
      name,
      { Description: description, Units: units },
    ]),
  );
}
