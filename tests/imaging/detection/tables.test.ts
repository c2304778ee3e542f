import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { filterCells } from "../../../imaging/detection/cells/filter.js";
import { pairCells } from "../../../imaging/detection/cells/pair.js";
import { CELL_COLUMNS, type CellTable, readCells, writeCells } from "../../../imaging/detection/cells/table.js";
import { seededRandom } from "../../../workflow/demo/random.js";
import { rowsIn } from "../../support/cells.js";
import { scratchFolder } from "../../support/wf.js";

const path = join(scratchFolder(), "cells.csv");
const HEADER = "X,Y,Z,deltaI,BG,vol,deltaI_total";

function tableOf(rows: Record<string, number>[]) {
  return Object.fromEntries(
    CELL_COLUMNS.map((name) => [name, Float64Array.from(rows, (row) => row[name] ?? 0)]),
  ) as CellTable;
}

it("writes two decimals, and a header alone for no cells", () => {
  writeCells(path, tableOf([{ X: 1.005001, deltaI: 414.814, BG: 100 }]));
  expect(readFileSync(path, "utf8")).toBe(`${HEADER}\n1.01,0.00,0.00,414.81,100.00,0.00,0.00\n`);
  writeCells(path, tableOf([]));
  expect(readCells(path)).toEqual(tableOf([]));
});

it("reads a spreadsheet's table, keeps further numbers exactly, and says what it leaves out", () => {
  writeFileSync(path, `\ufeff${HEADER.replaceAll(",", ";")};p;region;=1+1\r\n1,5;2;3;4;5;6;7;0,00125;CA1;8\r\n`);
  const warnings: string[] = [];
  writeCells(path, readCells(path, { onWarning: (text) => warnings.push(text) }), { exact: true });
  expect(readFileSync(path, "utf8")).toBe(`${HEADER},p\n1.50,2.00,3.00,4.00,5.00,6.00,7.00,0.00125\n`);
  expect(warnings).toEqual([expect.stringMatching(/Left out: region, =1\+1/)]);
});

it("reads a large table in pieces, and names the line of a fault", () => {
  const rows = Array.from({ length: 9000 }, (_, row) => `${row},2,3,4,5,6,7${" ".repeat(1000)}\n`);
  writeFileSync(path, `${HEADER}\n${rows.join("")}`);
  expect([...readCells(path).X]).toEqual([...rows.keys()]);
  writeFileSync(path, `${HEADER}\n${rows.join("")}1,2,,4,5,6,7\n`);
  expect(() => readCells(path)).toThrow(/cells\.csv, line 9002: Z is "", not a number/);
});

it("refuses a number of a million digits", () => {
  writeFileSync(path, `${HEADER}\n1,2,${"3".repeat(1e6)}x,4,5,6,7\n`);
  expect(() => readCells(path)).toThrow(/line 2: Z is "3{40}", not a number/);
});

it("reads the later pieces of a table whose header has quotes", () => {
  const rows = `1,2,3,4,5,6,7,8${" ".repeat(1000)}\n`.repeat(9000);
  writeFileSync(path, `${HEADER},"depth, in mm"\n${rows}`);
  const cells = readCells(path);
  expect([Object.keys(cells), cells.vol.length]).toEqual([CELL_COLUMNS, 9000]);
});

it("filters by ratio, by deltaI or by the chosen column", () => {
  const cells = tableOf([
    { X: 1, deltaI: 100, BG: 100, deltaI_total: 9000 },
    { X: 2, deltaI: 300, BG: 100, deltaI_total: 600 },
    { X: 3, deltaI: 500, BG: 0, deltaI_total: 500 },
  ]);
  expect([...filterCells(cells, { ratioAbove: 2 }).X]).toEqual([2]);
  expect([...filterCells(cells, { intensityAbove: 100 }).X]).toEqual([2, 3]);
  expect([...filterCells(cells, { intensityAbove: 550, column: "deltaI_total" }).X]).toEqual([1, 2]);
  expect(() => filterCells(cells, { intensityAbove: 1, column: "toString" })).toThrow(/no column "toString"/);
});

it("pairs each cell once at most, and gives an empty table when none pair", () => {
  const first = tableOf([
    { X: 10, deltaI: 1 },
    { X: 50, deltaI: 2 },
  ]);
  const second = tableOf([
    { X: 13, deltaI: 3 },
    { X: 9, deltaI: 4 },
    { X: 55, deltaI: 5 },
  ]);
  const pairs = pairCells(first, second, { maxDistance: 5 });
  expect(Object.keys(pairs).join()).toBe(
    "X,Y,Z,ch1_deltaI,ch1_BG,ch1_vol,ch1_deltaI_total,ch2_deltaI,ch2_BG,ch2_vol,ch2_deltaI_total",
  );
  expect(rowsIn(pairs)).toMatchObject([{ X: 10, ch1_deltaI: 1, ch2_deltaI: 4 }]);
  const shifted = pairCells(first, second, { maxDistance: 1, shift: [-3, 0, 0], midline: 30, shiftRight: [-5, 0, 0] });
  expect([...shifted.ch2_deltaI]).toEqual([3, 5]);
  expect(rowsIn(pairCells(tableOf([]), second, { maxDistance: 5 }))).toEqual([]);
  expect(() => pairCells(first, second, { maxDistance: 5, midline: 30 })).toThrow(/both or neither/);
});

it("pairs as a search of all pairs does", () => {
  const random = seededRandom(2);
  const scatter = () =>
    Array.from({ length: 200 }, (_, vol) => ({ vol, X: 80 * random() - 40, Y: 60 * random(), Z: 40 * random() }));
  const [first, second] = [scatter(), scatter()];
  const all = first.flatMap((a) => second.map((b) => ({ a, b, apart: Math.hypot(a.X - b.X, a.Y - b.Y, a.Z - b.Z) })));
  const taken: typeof all = [];
  for (const pair of all.filter(({ apart }) => apart < 7).sort((one, other) => one.apart - other.apart)) {
    if (taken.every(({ a, b }) => a !== pair.a && b !== pair.b)) taken.push(pair);
  }
  const expected = taken.map(({ a, b }) => ({ ch1_vol: a.vol, ch2_vol: b.vol })).sort((a, b) => a.ch1_vol - b.ch1_vol);
  expect(expected.length).toBeGreaterThan(50);
  expect(rowsIn(pairCells(tableOf(first), tableOf(second), { maxDistance: 7 }))).toMatchObject(expected);
});
