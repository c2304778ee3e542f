import type { Command } from "commander";

/** The key is the words that call the command. Its first example is also shown after a mistake in its arguments. */
const EXAMPLES: Readonly<Record<string, readonly string[]>> = {
  wf: [
    "wf demo",
    "wf import raw/488 raw/640 dataset --subject 01 --stain AutoF Abeta --voxel-size 1.8 1.8 4 --orientation RIA",
    "wf config init dataset -o config.yaml",
    "wf run dataset results --configfile config.yaml",
  ],
  "wf demo": ["wf demo", "wf demo trial --cores 4"],
  "wf import": [
    "wf import raw/488 raw/640 dataset --subject 01 --stain AutoF Abeta --voxel-size 1.8 1.8 4 --orientation RIA",
    "wf import brain.ims dataset --subject 02 --orientation RPI",
  ],
  "wf template": ["wf template list", "wf template fetch ABAv3"],
  "wf template list": ["wf template list"],
  "wf template fetch": ["wf template fetch ABAv3"],
  "wf template add": [
    "wf template add rat --anat average.nii.gz --dseg regions.nii.gz --tsv regions.csv",
    "wf template add allen25 ~/.brainglobe/allen_mouse_25um_v1.2",
  ],
  "wf config": ["wf config init dataset -o config.yaml", "wf config check config.yaml"],
  "wf config init": ["wf config init dataset -o config.yaml"],
  "wf config check": ["wf config check config.yaml dataset"],
  "wf config show": ["wf config show config.yaml --stain Abeta"],
  "wf config set": [
    'wf config set config.yaml contrast_values "[control, drug]"',
    "wf config set config.yaml stain_defaults.Abeta.seg_method th300",
  ],
  "wf preview": ["wf preview dataset --stain Abeta --configfile config.yaml"],
  "wf run": [
    "wf run dataset results --configfile config.yaml --memory 8G",
    "wf run dataset results participant --configfile config.yaml --participant-label 01 -n",
    "wf run dataset results --configfile config.yaml -e slurm --profile cluster.yaml",
    "wf run -s workflow.ts",
  ],
  "wf status": ["wf status results"],
  "wf logs": ["wf logs results", "wf logs results --rule register"],
  "wf why": ["wf why results/sub-01/qc/sub-01_sample-brain_report.html"],
  "wf dag": ["wf dag dataset results --configfile config.yaml --rules", "wf dag -s workflow.ts --format html"],
  "wf worker": ["wf worker --redis rediss://queue.example.org:6380 --cores 16 --memory 60G"],
  "wf info": ["wf info brain.ims", "wf info planes --json"],
  "wf convert": [
    "wf convert planes brain.ome.zarr --voxel-size 1.8 1.8 4",
    "wf convert brain.ims small.nii.gz --channel 0 --level 4",
  ],
  "wf fuse": [
    "wf fuse TileConfiguration.txt --register -o brain.ome.zarr",
    "wf fuse tiles/*.tif --grid 4x3 --overlap 10 --register --voxel-size 1.8 1.8 4 -o brain.ims",
  ],
  "wf register": ["wf register scan.ome.zarr template.nii.gz --labels annotation.nii.gz -o aligned"],
  "wf segment": ["wf segment scan.ome.zarr --channel Abeta --seg-method th300 -o plaques"],
  "wf colocalize": ["wf colocalize plaques/mask.ome.zarr microglia/mask.ome.zarr --distance-um 30 -o pairs"],
  "wf train": ["wf train --image a.tif b.tif --labels a-cells.tif b-cells.tif --dense -o cfos.json"],
  "wf cells": ["wf cells scan.ome.zarr --channel cFos --model cfos.json -o cells"],
  "wf filter-cells": ["wf filter-cells cells/scan_cells.csv --ratio-above 1.5 -o cells"],
  "wf pair-cells": ["wf pair-cells fos_cells.csv tomato_cells.csv --max-distance 8 -o both.csv"],
  "wf trace": ["wf trace scan.ome.zarr --channel GFP -o neurons"],
  "wf swc": ["wf swc check neurons", "wf swc compare proofread neurons"],
  "wf swc check": ["wf swc check neurons"],
  "wf swc barcode": ["wf swc barcode neuron.swc --distance path"],
  "wf swc filter": ["wf swc filter neurons --model somas.json -o sorted"],
  "wf swc train": ["wf swc train --neurons sorted/neurons --junk sorted/junk -o somas.json"],
  "wf swc compare": ["wf swc compare proofread neurons --match-distance 5"],
  "wf completion": ["wf completion bash >> ~/.bashrc", "wf completion fish > ~/.config/fish/completions/wf.fish"],
};

export function addExamples(command: Command, words: string = command.name()): void {
  for (const inner of command.commands) addExamples(inner, `${words} ${inner.name()}`);
  const examples = EXAMPLES[words];
  if (!examples) return;
  command.addHelpText("after", [`\nExample${examples.length > 1 ? "s" : ""}:`, ...examples].join("\n  "));
  command.showHelpAfterError(`For example: ${examples[0]}\nFor more: ${words} --help`);
}
