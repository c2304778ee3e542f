import type { ColumnNotes } from "../../config/columns.js";

/** A table's sidecar. A column such as `Abeta+count` takes the note on `count`; one with no note is left out. */
export function notesOn(columns: readonly string[], notes: ColumnNotes): ColumnNotes {
  const named = columns.map((column) => [column, column.slice(column.lastIndexOf("+") + 1)]);
  return Object.fromEntries(
    named.filter(([, name]) => Object.hasOwn(notes, name)).map(([column, name]) => [column, notes[name]]),
  );
}
