import { mkdirSync, readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { Command } from "commander";
import { beforeAll, describe, expect, it } from "vitest";
import { configKeys } from "../../config/keys.js";
import { UNUSED_KEYS } from "../../config/spimquant-keys.js";
import { IDENTITY } from "../../imaging/core/geometry/affine.js";
import { skipEmptyLevels } from "../../imaging/core/working-level.js";
import { writeNifti } from "../../imaging/io/formats/nifti/write.js";
import { expand } from "../../runner/index.js";
import { loadPipeline } from "../../workflow/pipeline/load.js";
import { addSpimquantFlags } from "../../workflow/spimquant/flags.js";
import { dataPath, describeWith, publicData } from "../support/needs.js";
import { blankStudy, parsed, put } from "../support/planned.js";

const STAINS = ["YoPro", "Abeta", "Iba1"];
const SCANS = [
  "sub-01_sample-brain_acq-4x",
  "sub-01_sample-brain_acq-14x",
  "sub-02_ses-a_sample-brain",
  "sub-B_sample-cord",
];

describe("SPIMquant's flags", () => {
  it("each set a key that the config knows, or one that is noted as unused, and are in the manual", () => {
    const flags = addSpimquantFlags(new Command()).options.map(({ long }) => long);
    const { study } = configKeys();
    const keyOf = (flag) => flag.slice(2).replaceAll("-", "_");
    expect(flags.filter((flag) => study.includes(keyOf(flag)) === UNUSED_KEYS.has(keyOf(flag)))).toEqual([]);
    const pages = ["from-spimquant", "statistics", "exports"].map((name) =>
      join(import.meta.dirname, `../../docs/${name}.md`),
    );
    const manual = pages.map((path) => readFileSync(path, "utf8")).join();
    expect(flags.filter((flag) => !manual.includes(flag) && !manual.includes(keyOf(flag)))).toEqual([]);
  });

  it("take underscores, keep text as text, win over -C, and leave the level an argument", () => {
    const args = [
      "in",
      "out",
      "--participant_label",
      "01",
      "1e3",
      "--group_stats-label=no",
      "-C",
      "a=1",
      "group",
      "-np",
    ];
    expect(parsed([...args, "--patch_size", "8", "8", "4", "--no_segmentation"])).toMatchObject({
      words: ["in", "out", "group"],
      overrides: [
        "a=1",
        'participant_label=["01","1e3"] #--participant-label',
        "no_segmentation=true #--no-segmentation",
        'group_stats_label="no" #--group-stats-label',
        "patch_size=[8,8,4] #--patch-size",
      ],
    });
  });
});

it("--filter-mri chooses among a subject's MRIs, and every result of theirs is asked for", async () => {
  const project = await blankStudy("register_to_mri: true\ntemplate_mri: toy\n", { "sub-01_sample-brain": STAINS });
  const names = ["sub-01_acq-fine_T2w.nii", "sub-01_acq-scout_T2w.nii"];
  const anat = join(project.dataset, "sub-01", "anat");
  mkdirSync(anat);
  for (const name of names) {
    await writeNifti(join(anat, name), { size: [8, 8, 8], affine: IDENTITY, data: new Uint8Array(512) });
  }
  const combined = async (...flags) => {
    const { images } = (await project.load(...flags)).ruleOf("combine_mris").input({ scan: "sub-01_sample-brain" });
    return images.map((path) => basename(path));
  };
  expect(await combined()).toEqual(names);
  expect(await combined("--filter-mri", "acq=fine")).toEqual([names[0]]);
  const none = await project.load("--filter-mri", "acq:none");
  expect([none.filesOf("all_mri_reg"), none.warnings.join()]).toEqual([[], expect.stringContaining("No MRI")]);

  const { filesOf, ruleOf } = await project.load();
  const outputs = ["combine_mris", "mri_brain_mask", "register_mri", "mri_to_template"].flatMap((name) =>
    Object.values<string>(ruleOf(name).output),
  );
  const wildcards = { folder: "sub-01", scan: "sub-01_sample-brain", template: "toy" };
  expect(filesOf("all_mri_reg").sort()).toEqual(expand(outputs, wildcards).sort());
});

describe("a command written for SPIMquant", () => {
  let project: Awaited<ReturnType<typeof blankStudy>>;
  beforeAll(async () => {
    project = await blankStudy("", Object.fromEntries(SCANS.map((name) => [name, STAINS])));
  });

  async function planned(ending, ...flags) {
    const { filesOf, warnings } = await project.load(...flags);
    const names = filesOf("all_participant").filter((file) => file.endsWith(ending));
    const entities = (pattern) => [...new Set(names.map((name) => pattern.exec(name)[1]))];
    return { entities, warnings: warnings.join("\n") };
  }

  it.each([
    ["--participant-label 01 sub-B", [1, 0, 3]],
    ["--exclude-participant-label 01", [2, 3]],
    ["-C participant_label=02", [2]],
    ["--filter-spim acquisition=4x", [0]],
    ["--filter-spim acq:match=4.", [0]],
    ["--filter-spim acq:search=4.", [1, 0]],
    ["--filter-spim ses:required", [2]],
    ["--filter-spim session:none acq:none", [3]],
    ["--filter-spim sample=cord --filter-spim sample=brain acq:any extension=ome.zarr", [1, 0, 2, 3]],
    ["-C pybids_inputs.spim.filters={sample:[cord],suffix:SPIM,session:false}", [3]],
  ])("selects scans by %s", async (flags, places) => {
    const words = flags.split(" ").map((word) => (word.includes("{") ? word.replaceAll(":", ": ") : word));
    const { entities } = await planned("_regqc.json", ...words);
    expect(entities(/\/([^/]+)_from-SPIM/)).toEqual(places.map((at) => SCANS[at]));
  });

  it.each([
    ["--seg-method th900", ["Abeta", "Iba1"]],
    ["--stains-for-seg iba1 -C stain_defaults.abeta=", ["Iba1"]],
    ["--sloppy -C stain_defaults.abeta=", ["Abeta"]],
    ["--ignore-stains ABETA", ["Iba1"]],
    ["--sample-staining AutoF none NeuN --ignore-stains none", ["NeuN"]],
    ["-C stain_defaults.regionprop_filters.YoPro.min_area=100", ["Abeta", "Iba1"]],
    ["--no-segmentation -C stain_defaults.abeta=", []],
  ])("chooses stains by %s", async (flags, stains) => {
    const { entities, warnings } = await planned("_mask.ome.zarr", ...flags.split(" "));
    expect(entities(/stain-([^_]+)/)).toEqual(stains);
    expect(warnings).not.toMatch(/no scan has|No stain/);
  });

  it("notes what has no effect, and where it was said", async () => {
    const path = join(project.folder, "snakebids.yml");
    put(
      path,
      "atlas_segs: null\norientation: null\nmasking: { gmm_k: 9 }\nstain_defaults: { Iba1: { seg_method: th5 } }",
    );
    const flags = ["--configfile", path, "--dask_scheduler", "threads", "--derivatives", "--seg-method", "th9"];
    expect((await planned("", ...flags)).warnings.split("\n")).toEqual([
      expect.stringMatching(/^--seg-method does not apply to Iba1/),
      expect.stringMatching(/snakebids.yml:3: SPIMquant's masking has no effect here/),
      expect.stringMatching(/^--derivatives: /),
      expect.stringMatching(/^--dask-scheduler: .*there is no Dask/),
    ]);
  });

  it("has a rule for each of its targets", async () => {
    const names = ["all", "all_segment", "all_group_stats", "all_templatereg_deform", "all_mri_reg", "all_vessels"];
    const { targets, ruleOf } = await project.load("--target", ...names, "all_spim_patches", "all_imaris_crops");
    expect(targets.filter((name) => !ruleOf(name))).toEqual([]);
  });

  it("is planned for one subject, though that leaves nothing to compare", async () => {
    put(join(project.dataset, "participants.tsv"), "participant_id\tgroup\n01\ta\n02\tb\nB\tb\n");
    const { filesOf, warnings } = await project.load("--participant-label", "01", "--contrast-column", "group");
    expect(filesOf("all_group").filter((file) => file.includes("contrast-"))).toEqual([]);
    expect(warnings.join()).toMatch(/Nothing is tested/);
  });

  it.each([
    ["--participant-label 03", /^--participant-label: no scan is of the subject "03". Did you mean "01"/],
    ["--filter-spim acq=20x", /^--filter-spim: no scan is left/],
    ["--filter-spim acq", /"acq" is not a filter/],
    ["--filter-spim colour=red", /"colour" is not one of sub, ses/],
    ["--filter-spim acq:match=(", /Invalid regular expression/],
    ["--sample-staining PI", /has 3 channel\(s\), but sample_staining lists 1/],
    ["--registration-level five", /^--registration-level: .* but is "five"/],
    ["--patch-size 9000 9000 9000", /patch_size gives 729000000000 voxels/],
    ["--zarr-store-chunks 1 64 64 64 --zarr-store-shards 1 96 96 96", /a whole number of chunks/],
  ])("is refused for %s", async (flags, message) => {
    await expect(project.load(...flags.split(" "))).rejects.toThrow(message);
  });
});

describeWith([publicData], "SPIMquant's example, whose first two levels are empty", () => {
  it("is registered at level 2, and says where it can be segmented", async () => {
    const { folder, out } = await blankStudy("", {});
    const warnings = [];
    const invocation = parsed(["--configfile", join(folder, "config.yaml"), "--stains_for_reg", "YoPro"]);
    const warn = (text) => warnings.push(text);
    const { workflow } = await loadPipeline({ ...invocation, dataset: dataPath("spimquant/bids_ds"), out, warn });
    const files = workflow.rules
      .find(({ name }) => name === "all_participant")
      .input()
      .files.join("\n");
    expect(files).toMatch(/stain-YoPro_level-2_desc-brain_mask/);
    expect(files).toMatch(/stain-CD31_level-0_desc-vesselness_mask/);
    expect(warnings[0]).toMatch(/no chunks at level 0.*--segmentation-level 2/);
  });
});

it("an automatic level passes over those that an incomplete copy lacks", () => {
  const levels = new Array(4).fill({});
  expect([0, 1, 3, 6].map((level) => skipEmptyLevels(level, levels, [0, 1]))).toEqual([2, 2, 3, 6]);
});
