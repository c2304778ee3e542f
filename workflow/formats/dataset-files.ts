import { appendFileSync, existsSync, readFileSync, writeFileSync } from "node:fs";
import { basename, join, resolve } from "node:path";
import { encodeNextRow, formatLine } from "../../imaging/io/tables/delimited.js";
import { readTable } from "../../imaging/io/tables/read-table.js";
import { formatJson, readText } from "../../imaging/io/tables/text.js";
import { spimflowVersion } from "../version.js";

type Row = Readonly<Record<string, string>>;

const BIDS_VERSION = "1.10.0";

/**
 * Returns what must be added to the table at `path` for it to have a row with these `keys`. Its own bytes never change.
 */
function missingRow(path: string, keys: Row, others: Row = {}): Buffer | undefined {
  const row: Row = { ...keys, ...others };
  if (!existsSync(path) || readText(path).trim() === "") {
    return Buffer.from(formatLine(Object.keys(row), "\t") + formatLine(Object.values(row), "\t"));
  }
  const aliases = Object.fromEntries(Object.keys(others).map((name) => [name, []]));
  const { rows, header, delimiter } = readTable(path, { required: Object.keys(keys), aliases });
  const bare = (id: string): string => id.toLowerCase().replace(/^(sub|sample)-/, "");
  if (rows.some((known) => Object.entries(keys).every(([name, id]) => bare(known[name]) === bare(id))))
    return undefined;
  const cells = header.map((name) => (Object.hasOwn(row, name) ? row[name] : name && "n/a"));
  return encodeNextRow(readFileSync(path), cells, delimiter);
}

/** Returns the additions to the dataset's own files that list a sample. Working them out also checks those files. */
export function additionsFor(dataset: string, subject: string, sample: string): [path: string, bytes: Buffer][] {
  const [description, participants, samples] = ["dataset_description.json", "participants.tsv", "samples.tsv"].map(
    (name) => join(dataset, name),
  );
  const about = {
    Name: basename(resolve(dataset)),
    BIDSVersion: BIDS_VERSION,
    DatasetType: "raw",
    GeneratedBy: [{ Name: "spimflow", Version: spimflowVersion() }],
  };
  const participant = { participant_id: `sub-${subject}` };
  const additions: [string, Buffer | undefined][] = [
    [description, existsSync(description) ? undefined : Buffer.from(formatJson(about))],
    [participants, missingRow(participants, participant)],
    [samples, missingRow(samples, { sample_id: `sample-${sample}`, ...participant }, { sample_type: "tissue" })],
  ];
  return additions.filter((addition): addition is [string, Buffer] => addition[1] !== undefined);
}

export function listInDataset(dataset: string, subject: string, sample: string): void {
  for (const [path, bytes] of additionsFor(dataset, subject, sample)) {
    (existsSync(path) && readText(path).trim() !== "" ? appendFileSync : writeFileSync)(path, bytes);
  }
}
