import { InputError } from "../../imaging/core/errors.js";
import { parseTable } from "../../imaging/io/tables/read-table.js";
import type { DatasetFolder } from "./folder.js";

export interface Participants {
  readonly path: string;
  readonly exists: boolean;
  /** Without participant_id. */
  readonly columns: readonly string[];
  /** By `sub-X`: a value per column. */
  readonly rows: ReadonlyMap<string, readonly string[]>;
}

const FILE = "participants.tsv";
export const ID = "participant_id";

/** The rows of participants.tsv for the given subjects, whose ids may lack `sub-` or differ in case there. */
export async function readParticipants(dataset: DatasetFolder, subjects: readonly string[]): Promise<Participants> {
  const path = dataset.locate(FILE);
  const rows = new Map<string, string[]>();
  if (!(await dataset.list("")).files.includes(FILE)) return { path, exists: false, columns: [], rows };
  const table = parseTable(await dataset.readText(FILE), path, { required: [ID] });
  const columns = table.columns.filter((column) => column !== ID);
  const exact = new Set(subjects);
  const loose = new Map(subjects.map((subject) => [subject.toLowerCase(), subject]));
  for (const [at, row] of table.rows.entries()) {
    const id = `sub-${row[ID].replace(/^sub-/i, "")}`;
    const subject = exact.has(id) ? id : loose.get(id.toLowerCase());
    if (subject === undefined) continue;
    if (rows.has(subject))
      throw new InputError(`${path}:${table.lines[at]}: ${subject} is listed twice. Keep one row.`);
    rows.set(
      subject,
      columns.map((column) => row[column]),
    );
  }
  return { path, exists: true, columns, rows };
}
