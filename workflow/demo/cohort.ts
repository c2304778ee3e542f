import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { product, type Vec3 } from "../../imaging/core/geometry/affine.js";
import { writeNifti } from "../../imaging/io/formats/nifti/write.js";
import { createOmeZarr, writeChunk } from "../../imaging/io/formats/zarr/write.js";
import { writeJson } from "../../imaging/io/tables/text.js";
import { type Cell, writeTsv } from "../../imaging/io/tables/write-tsv.js";
import { drawTemplate, REGIONS } from "./anatomy.js";
import { drawBrain, type StainPlan, type SyntheticBrain } from "./brain.js";
import { seededRandom } from "./random.js";

const GROUPS = ["control", "drug"] as const;
const ANIMALS_PER_GROUP = 4;
const STAINS = ["Abeta", "Iba1"] as const;
const TEMPLATE_SPACING_MM = 0.125;
const SCAN_SPACING_MM: Vec3 = [0.05, 0.05, 0.0625];
const PLANES_PER_CHUNK = 22;

/** Typical objects per side. The drug clears two thirds of the plaques in cortex and hippocampus, and nothing else. */
const PLAQUES: Readonly<Record<string, readonly [control: number, drug: number]>> = {
  cortex: [48, 16],
  hippocampus: [12, 4],
  striatum: [8, 8],
  thalamus: [6, 6],
  cerebellum: [5, 5],
};
const MICROGLIA: Readonly<Record<string, number>> = {
  cortex: 40,
  hippocampus: 9,
  striatum: 10,
  thalamus: 8,
  cerebellum: 14,
};

export const CONFIG = `# The demo's settings. Edit a stain and run again: only that stain is redone.
template: toy
templates:
  toy:
    anat: atlas/template.nii.gz
    atlases:
      all: { dseg: atlas/annotation.nii.gz, tsv: atlas/labels.tsv }

stains_for_reg: [AutoF]
correction_method: gaussian
stain_defaults:
  Abeta:
    seg_method: otsu+k3i2
    regionprop_filters: { min_area: 5 }
  Iba1:
    seg_method: threshold
    seg_threshold: 1000

contrast_column: treatment
contrast_values: [control, drug]
`;

function planStains(group: number, random: () => number): StainPlan[] {
  const counts = (typical: (structure: string) => number | undefined): Map<number, number> =>
    new Map(
      REGIONS.map(({ index, structure }) => {
        const mean = typical(structure) ?? 0;
        return [index, Math.round(mean + 0.5 * Math.sqrt(mean) * (2 * random() - 1))];
      }),
    );
  return [
    { radiusMm: 0.085, counts: counts((structure) => PLAQUES[structure]?.[group]) },
    { radiusMm: 0.06, counts: counts((structure) => MICROGLIA[structure]) },
  ];
}

export async function writeAtlas(folder: string, spacingMm: number): Promise<void> {
  mkdirSync(folder, { recursive: true });
  const { anat, labels } = drawTemplate(spacingMm);
  await writeNifti(join(folder, "template.nii.gz"), anat);
  await writeNifti(join(folder, "annotation.nii.gz"), labels);
  const rows = REGIONS.map(({ index, name }) => [index, name]);
  writeTsv(join(folder, "labels.tsv"), ["index", "name"], rows);
}

async function writeScan(dataset: string, subject: string, { grid, channels }: SyntheticBrain): Promise<void> {
  const stem = join(dataset, subject, "micr", `${subject}_sample-brain_SPIM`);
  const names = ["AutoF", ...STAINS];
  const chunk: Vec3 = [grid.size[0], grid.size[1], PLANES_PER_CHUNK];
  mkdirSync(join(dataset, subject, "micr"), { recursive: true });
  const layout = await createOmeZarr(`${stem}.ome.zarr`, {
    grid,
    dataType: "uint16",
    channels: names,
    factors: [[1, 1, 1]],
    chunk,
  });
  for (const [channel, data] of channels.entries()) {
    for (let slab = 0; slab * product(chunk) < data.length; slab++) {
      const voxels = new Uint16Array(product(chunk));
      voxels.set(data.subarray(slab * voxels.length, (slab + 1) * voxels.length));
      writeChunk(layout, { level: 0, channel, position: [0, 0, slab] }, voxels);
    }
  }
  const PixelSize = SCAN_SPACING_MM.map((spacing) => 1000 * spacing);
  const sidecar = { SampleStaining: names, OrientationStringXYZ: "RAS", PixelSize, PixelSizeUnits: "um" };
  writeJson(`${stem}.json`, sidecar);
}

function truthOf(subject: string, { planted }: SyntheticBrain): Cell[][] {
  return REGIONS.map(({ index, name }) => [
    subject,
    index,
    name,
    ...planted.map((objects) => objects.filter(({ region }) => region === index).length),
  ]);
}

export const COHORT_FILES = {
  dataset: "dataset",
  atlas: "atlas",
  config: "config.yaml",
  truth: "planted.tsv",
} as const;

/** Writes a dataset of eight brains, their atlas, a config, and a table of what was planted. */
export async function writeCohort(folder: string): Promise<void> {
  const dataset = join(folder, COHORT_FILES.dataset);
  const participants: Cell[][] = [];
  const truth: Cell[][] = [];
  for (let animal = 1; animal <= GROUPS.length * ANIMALS_PER_GROUP; animal++) {
    const subject = `sub-0${animal}`;
    const group = animal <= ANIMALS_PER_GROUP ? 0 : 1;
    const brain = drawBrain(animal, SCAN_SPACING_MM, planStains(group, seededRandom(-animal)));
    await writeScan(dataset, subject, brain);
    participants.push([subject, GROUPS[group]]);
    truth.push(...truthOf(subject, brain));
  }
  writeTsv(join(dataset, "participants.tsv"), ["participant_id", "treatment"], participants);
  writeFileSync(join(dataset, "dataset_description.json"), '{ "Name": "spimflow demo", "BIDSVersion": "1.10.0" }\n');
  await writeAtlas(join(folder, COHORT_FILES.atlas), TEMPLATE_SPACING_MM);
  writeFileSync(join(folder, COHORT_FILES.config), CONFIG);
  writeTsv(
    join(folder, COHORT_FILES.truth),
    ["participant_id", "index", "name", ...STAINS.map((stain) => `${stain}+count`)],
    truth,
  );
}
