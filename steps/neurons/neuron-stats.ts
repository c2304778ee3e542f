import { basename, join } from "node:path";
import type { ColumnNotes } from "../../config/columns.js";
import { readLabelTable } from "../../imaging/io/tables/label-table.js";
import { readJson, writeJson } from "../../imaging/io/tables/text.js";
import { type Cell, writeTsv } from "../../imaging/io/tables/write-tsv.js";
import { cableByLabel } from "../../imaging/neurons/regions.js";
import { filesBelow, readSwc } from "../../imaging/neurons/swc.js";
import { readLabels } from "../../imaging/regions/labels.js";
import { coverageOf, regionRows, totalOf } from "../../imaging/regions/summaries.js";
import { hemisphereOf, rowOf, type ZoneExtents, zoneCount } from "../../imaging/regions/zones.js";
import type { StepJob } from "../../runner/index.js";
import { verdictOf } from "../shared/animals.js";
import { notesOn } from "../shared/column-notes.js";

type Job = StepJob<
  Record<"trees" | "treesInTemplate" | "zonesInTemplate" | "extents" | "quality" | "tsv", string>,
  Record<"regions" | "regionsSidecar" | "neurons" | "neuronsSidecar", string>,
  { stain: string; notes: ColumnNotes }
>;

const OWN_NOTES: ColumnNotes = {
  file: { Description: "The neuron's SWC file." },
  somas: { Description: "The traced somas whose centres lie in the region." },
  cablelength: { Description: "The length of neurite in the region, as measured in the scan.", Units: "mm" },
};

/** Counts the somas and measures the cable in each region, in all and for each neuron. */
export default async function neuronStats({ input, output, params }: Job): Promise<void> {
  const labels = readLabelTable(input.tsv);
  const regions = regionRows(labels);
  const zones = await readLabels(input.zonesInTemplate);
  const [somas, lengths] = [0, 1].map((): number[] => Array(zoneCount(labels.length)).fill(0));
  const byNeuron: Cell[][] = [];
  for (const file of filesBelow(input.trees, /\.swc$/).map((path) => basename(path))) {
    const [[tree], [inTemplate]] = [input.trees, input.treesInTemplate].map((folder) => readSwc(join(folder, file)));
    const { soma, cable } = cableByLabel(tree, inTemplate, zones);
    somas[soma]++;
    for (const [zone, length] of [...cable].sort(([a], [b]) => a - b)) {
      const { index, name } = regions[rowOf(zone) + 1];
      lengths[zone] += length;
      byNeuron.push([file, index, name, hemisphereOf(zone), Number(zone === soma), length]);
    }
  }
  const extents = readJson(input.extents) as ZoneExtents;
  const verdict = verdictOf(input.quality);
  const byRegion = regions.map((row) => {
    const coverage = coverageOf(row, extents);
    const measures = [somas, lengths].map((values) => (coverage === 0 ? Number.NaN : totalOf(row, values)));
    return [row.index, row.name, ...measures, coverage, verdict];
  });
  const write = (table: string, sidecar: string, columns: string[], rows: Cell[][]): void => {
    writeTsv(table, columns, rows);
    writeJson(sidecar, notesOn(columns, { ...params.notes, ...OWN_NOTES }));
  };
  const measured = [`${params.stain}+somas`, `${params.stain}+cablelength`];
  write(output.regions, output.regionsSidecar, ["index", "name", ...measured, "coverage", "registration"], byRegion);
  write(
    output.neurons,
    output.neuronsSidecar,
    ["file", "index", "name", "hemisphere", "somas", "cablelength"],
    byNeuron,
  );
}
