import { closeSync, mkdirSync, openSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { writeScan } from "../support/stores.js";
import type { Build } from "./build.js";

// Nothing here is run, so the scans are blank and the models are empty files.

const TEMPLATE = `
template: toy
template_mri: toy
templates:
  toy:
    anat: atlas/anat.nii
    mask: atlas/mask.nii
    atlases: { all: { dseg: atlas/dseg.nii, tsv: atlas/labels.tsv } }
`;

const ON_REQUEST = "all_spim_patches all_imaris_crops all_corrected all_resampled all_fullres_parcellation all_tune_n4";
const PARTS = "all_register all_segment all_neurons all_vessels all_mri_reg index_page";
const NIFTI = "sub-1/micr/sub-1_stain-A_space-toy_res-12p5um_SPIM.nii.gz";

export interface Variant {
  readonly config: string;
  readonly targets: string;
}

/** Between them, these give every rule a job. */
export const VARIANTS: Record<string, Variant> = {
  everything: {
    targets: `all_participant all_group ${ON_REQUEST} ${PARTS} ${NIFTI}`,
    config: `
participant_label: [1, 2]
ignore_stains: [C]
orientation: auto
slabs: 2
stitching: { gigavoxels_per_job: 0.0000005, max_shift: [40, 40, 20], method: content }
correct_channel_offset: true
stain_defaults:
  A:
    seg_method: otsu+k3i2
    seg_threshold_scope: cohort
    exclusion_mask: { sub-1: excluded.nii }
    regionprop_filters: { min_area: 3, solidity: [">", 0.5] }
    split_touching: true
  B: { seg_method: classifier, seg_model: model.json, correction_method: gaussian, trace: { max_gap: 4 } }
coloc_pairs: all
coloc_distance_um: 10
stains_for_vessels: [B]
vessel_max_distance: 100
register_to_mri: true
patch_labels: [cortex]
crop_labels: [cortex]
group_stats_model: metric ~ C(treatment)
group_stats_pairwise: [treatment]
group_stats_within: [sex]
group_stats_exclude_flagged: true
`,
  },
  // Its masks are zipped and sharded, and no scan is split.
  zipped: {
    targets: "all_participant all_group all_spim_patches",
    config: `
participant_label: [3]
zarr_store_ext: ozx
zarr_store_chunks: [8, 16, 32]
zarr_store_shards: [16, 32, 64]
stain_defaults:
  C: { seg_method: [gmm+n2k1, th300+cleaned, onnx], seg_model: net.onnx, correction_method: none }
stains_for_vessels: [C]
vessel_model: net.onnx
`,
  },
};

function put(path: string, text: string) {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, text);
}

export async function writeBlankStudy(build: Build, folder: string) {
  const dataset = join(folder, "dataset");
  const sidecar = { OrientationStringXYZ: "RAS", PixelSize: [20, 20, 20], PixelSizeUnits: "um" };
  const blank = (...names: string[]) => ({
    size: [8, 8, 8],
    spacing: [20, 20, 20],
    channels: names.map(() => new Uint16Array(512).fill(1)),
    names,
  });
  writeScan(dataset, "sub-1", blank("AutoF", "A", "B"), sidecar);
  for (const tile of [0, 1]) {
    const matrix = [0, 1, 2, 3].map((row) => [0, 1, 2, 3].map((column) => +(row === column)));
    matrix[0][3] = 120 * tile;
    const place = { ChunkTransformationMatrix: matrix, ChunkTransformationMatrixAxis: ["X", "Y", "Z"] };
    writeScan(dataset, `sub-2_chunk-${tile + 1}`, blank("AutoF", "A", "B"), { ...sidecar, ...place });
  }
  // Its header says that it is large and stored in planes, which is what gets a scan converted.
  const slow = writeScan(dataset, "sub-3_ses-a", blank("AutoF", "C"), sidecar);
  const header = JSON.parse(readFileSync(join(slow, "0", ".zarray"), "utf8"));
  put(
    join(slow, "0", ".zarray"),
    JSON.stringify({ ...header, shape: [2, 200, 1024, 1024], chunks: [1, 1, 1024, 1024] }),
  );
  put(join(dataset, "participants.tsv"), "participant_id\ttreatment\tsex\n1\tcontrol\tF\n2\tdrug\tF\n3\tdrug\tM\n");
  put(join(folder, "atlas", "labels.tsv"), "index\tname\tparent\n1\tbrain\t\n2\tcortex\t1\n");
  for (const model of ["model.json", "net.onnx"]) put(join(folder, model), "");
  const { writeNifti } = await build.load("./imaging");
  const affine = [0.04, 0, 0, 0, 0, 0.04, 0, 0, 0, 0, 0.04, 0];
  const images = ["atlas/anat", "atlas/mask", "atlas/dseg", "excluded", "dataset/sub-1/anat/sub-1_T2w"];
  mkdirSync(join(dataset, "sub-1", "anat"));
  for (const name of images) {
    await writeNifti(join(folder, `${name}.nii`), { size: [8, 8, 8], affine, data: new Uint8Array(512).fill(2) });
  }
}

/** Every job of a variant, with all that its rule says of it. No path names the study's folder. */
export async function planJobs(build: Build, folder: string, { config, targets }: Variant) {
  put(join(folder, "config.yaml"), TEMPLATE + config);
  const extension = join(import.meta.dirname, "describe-jobs.js");
  const args = ["dag", "dataset", "out", "--configfile", "config.yaml", "-s", extension, "--format", "json"];
  const stdout = openSync(join(folder, "dag.json"), "w");
  try {
    await build.wf([...args, ...targets.split(" ").flatMap((name) => ["--target", name])], { cwd: folder, stdout });
  } finally {
    closeSync(stdout);
  }
  return JSON.parse(readFileSync(join(folder, "jobs.json"), "utf8").replaceAll(`${folder}/`, "../"));
}

const NAMED = ["input", "output", "params"] as const;

/** Prose may be reworded and versions raised, so only the keys that hold them are promised. */
function withoutProse(key: string, value) {
  if (value?.Description !== undefined) return {};
  return key === "version" || key === "text" ? "…" : value;
}

/** What is promised of each job. Threads and resources are estimates, which any release may tune. */
export async function graphOf(build: Build, folder: string) {
  await writeBlankStudy(build, folder);
  const graph = [];
  for (const [variant, settings] of Object.entries(VARIANTS)) {
    for (const { rule, wildcards, input, output, params } of await planJobs(build, folder, settings)) {
      const values = Object.entries(wildcards).map((pair) => pair.join("="));
      const job = [variant, rule, ...values.sort()].join(" ");
      if (rule.startsWith("all_") && Object.keys(output).length === 0) input.files = [...new Set(input.files)].sort();
      graph.push({ job, input, output, params: JSON.parse(JSON.stringify(params, withoutProse)) });
    }
  }
  return graph.sort((a, b) => (a.job < b.job ? -1 : 1));
}

/** The names that an extension can use, as in `segment output.mask`. */
export function ruleKeysOf(graph): string[] {
  return graph.flatMap((job) => {
    const [, rule] = job.job.split(" ");
    return NAMED.flatMap((part) => Object.keys(job[part]).map((key) => `${rule} ${part}.${key}`));
  });
}

/** Every job of a rule has the same notes on columns, so the first job's stand for all. */
export function graphLines(graph): string[] {
  const seen = new Set();
  return graph.map((job) => {
    const [, rule] = job.job.split(" ");
    const isFirst = !seen.has(rule);
    seen.add(rule);
    return JSON.stringify(job, (key, value) => (key === "notes" && !isFirst ? undefined : value));
  });
}
