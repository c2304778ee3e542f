import { truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { readLabelTable } from "../../../imaging/io/tables/label-table.js";
import { readTable } from "../../../imaging/io/tables/read-table.js";
import { readJson, readText } from "../../../imaging/io/tables/text.js";
import { scratchFolder } from "../../support/wf.js";

const path = join(scratchFolder(), "table.tsv");
const TABLE = "participant_id\tgroup\tweight\nsub-01\ttémoin\t21.5\nsub-02\tdrug\t23\n";

function saved(content: string | Buffer) {
  writeFileSync(path, content);
  return path;
}

const participants = (content: string | Buffer) => readTable(saved(content), { required: ["participant_id"] });

test.each([
  ["a byte-order mark", `\ufeff${TABLE}`],
  ["UTF-16", Buffer.from(`\ufeff${TABLE}`, "utf16le")],
  ["big-endian UTF-16 without a mark", Buffer.from(TABLE, "utf16le").swap16()],
  ["a legacy code page", Buffer.from(TABLE, "latin1")],
  ["decomposed accents", TABLE.normalize("NFD")],
  ["CRLF", TABLE.replaceAll("\n", "\r\n")],
  ["CR", TABLE.replaceAll("\n", "\r")],
  ["commas", TABLE.replaceAll("\t", ",")],
  ["commas and a quoted decimal comma", TABLE.replaceAll("\t", ",").replace("21.5", '"21,5"')],
  ["semicolons and decimal commas", `sep=;\n${TABLE.replaceAll("\t", ";").replace(".", ",")}`],
  ["stray spaces", TABLE.replaceAll("\t", " \t ")],
  ["other letter case", TABLE.replace("participant_id", "Participant ID")],
  ["blank rows and empty columns", TABLE.replaceAll("\n", "\t\t\n\t\n\n")],
  ["a title row", `Cohort 3, spring\t\t\n\n${TABLE}`],
  ["quotes everywhere", TABLE.replace(/[^\t\n]+/g, '"$&"')],
])("a table saved with %s reads the same", (_, content) => {
  expect(participants(content).rows).toEqual([
    { participant_id: "sub-01", group: "témoin", weight: "21.5" },
    { participant_id: "sub-02", group: "drug", weight: "23" },
  ]);
});

test("quoted cells keep delimiters, quotes and line breaks, and lines are still counted", () => {
  const { rows, lines } = participants('participant_id,note\nsub-01,"a, ""b""\nc"\n\nsub-02,5" disk\nsub-03,"1,234"\n');
  expect([rows.map(({ note }) => note), lines]).toEqual([
    ['a, "b"\nc', '5" disk', "1,234"],
    [2, 5, 6],
  ]);
});

test.each([
  ["id\tgroup\n1\ta\n", 'there is no column "participant_id". Line 1 has: id, group'],
  ["participant_id,weight\nsub-01,21,5\n", "line 2: this row has 3 cells, but the header has 2"],
  ["participant_id\ta\ta\n", 'two columns are named "a"'],
  [" \n", "the table is empty"],
  ["PK\x03\x04\0\0 a workbook", "this is not plain text"],
])("%j is refused with the cause", (content, message) => {
  expect(() => participants(content)).toThrow(message);
});

test("Windows punctuation is decoded, and a missing or huge file is refused", () => {
  expect(readText(saved(Buffer.of(0x93, 0xb5, 0x96, 0x94)))).toBe("“µ–”");
  expect(() => readText(`${path}.gone`)).toThrow("table.tsv.gone: there is no such file");
  truncateSync(path, 2 ** 27);
  expect(() => readText(path)).toThrow("64 MB at most");
});

test("a stray byte spoils only itself, and a code page that is not Western is warned of", () => {
  expect(readText(saved(Buffer.concat([Buffer.from("témoin né"), Buffer.of(0xb5)])))).toBe("témoin né\ufffd");
  const warning = vi.spyOn(console, "error").mockImplementation(() => undefined);
  readText(saved(Buffer.of(0xec, 0xee, 0xe7, 0xe3)));
  expect(warning.mock.calls).toEqual([[expect.stringContaining("Save it as UTF-8")]]);
  warning.mockRestore();
});

test("bad JSON is refused with its line, and deep JSON at once", () => {
  expect(() => readJson(saved('{\n  "a": 1,\n}'))).toThrow("table.tsv, line 3: this is not valid JSON");
  expect(() => readJson(saved("[".repeat(500) + "]".repeat(500)))).toThrow("nested more than 200 deep");
});

test("label tables are read by column name, with exact ids", () => {
  const table =
    'Acronym,color_hex_triplet,Name,parent_structure_id,ID\nroot,FFFFFF,root,,997\nSU3,FF90FF,"a, b",997.0,614454277\n';
  expect(readLabelTable(saved(table))).toEqual([
    { index: 997, name: "root", abbreviation: "root", color: "#ffffff" },
    { index: 614454277, name: "a, b", abbreviation: "SU3", parent: 997, color: "#ff90ff" },
  ]);
  expect(readLabelTable(saved('# ITK-SNAP\n  4  255 128 0  1.00 1 1  "hippo R"\n'))).toEqual([
    { index: 4, name: "hippo R", color: "#ff8000" },
  ]);
});

test.each([
  ["index\tname\n6.14E+08\ta\n", 'line 2: "6.14E+08" is not a label'],
  ["index\tname\n1\ta\n\n1\tb\n", "line 4: label 1 is already on line 2"],
  ["index\tname\n", "the table lists no regions"],
])("the label table %j is refused with the cause", (content, message) => {
  expect(() => readLabelTable(saved(content))).toThrow(message);
});
