import { type Command, InvalidArgumentError } from "commander";
import type { CellsOptions } from "../cells/find.js";
import { addOnnxOptions } from "../cells/onnx-flags.js";
import type { FilterOptions, PairOptions } from "../cells/tables.js";
import type { TrainOptions } from "../cells/train.js";
import { addBudgetOptions, addGeometryOptions, choice, collect, parseCount, parseNumber } from "../options.js";

function addImageOptions(command: Command): void {
  command
    .option("--channel <CHANNEL>", "a stain's name, or its number from 0")
    .option("--level <N>", "the pyramid level to work on", parseCount, 0)
    .option("--force", "replace earlier results");
  addGeometryOptions(addBudgetOptions(command));
}

function declareTrain(program: Command): void {
  const command = program
    .command("train")
    .description("train a classifier on labelled images, for wf cells and seg_method: classifier")
    .requiredOption("--image <IMAGE...>", "the images to learn from")
    .requiredOption("--labels <LABELS...>", "their labels, in the same order: 0 unlabelled, 1 object, 2 and up other")
    .requiredOption("-o, --output <MODEL>", "the model file to write")
    .option("--dense", "every object is labelled, so 0 is background")
    .option(
      "--feature-scale <µm>",
      "raise it for objects over 16 voxels wide (default: the finest voxel side)",
      parseNumber,
    )
    .action(async (options: TrainOptions) => (await import("../cells/train.js")).trainModel(options));
  addImageOptions(command);
}

function declareFind(program: Command): void {
  const command = program
    .command("cells")
    .description("find and measure the cells of images: writes NAME_cells.csv for each")
    .argument("<IMAGE...>", "the raw images")
    .requiredOption("-o, --output <DIR>", "the folder to write into")
    .option("--model <MODEL>", "a model from wf train, or an ONNX file")
    .option("--probability <IMAGE>", "a probability image, such as ilastik's; repeat it for each image", collect)
    .option("--probability-channel <CHANNEL>", "the objects' channel in it (default: the first)")
    .option("--nickname <NAME>", "what the table's name starts with (default: the image's name)", collect)
    .option("--mask <IMAGE>", "leave out the voxels where this is above 0; once for all images, or for each", collect)
    .option("--threshold <P>", "voxels above this probability count (default: 0.7, or 0.5 with a model)", parseNumber)
    .option("--min-volume <VOXELS>", "drop smaller cells (default: 0, or what the model has learnt)", parseNumber)
    .option("--max-volume <VOXELS>", "split larger objects at their peaks of brightness", parseNumber)
    .addOption(choice("--intensity-mode <MODE>", "a cell's signal", ["max", "obj_mean", "local_mean"]).default("max"))
    .option("--signal-radius <µm>", "for local_mean (default: the finest voxel side)", parseNumber)
    .option("--background-radius <µm>", "where the background is taken (default: four finest voxel sides)", parseNumber)
    .option("--percentile <P>", "the percentile that is the background", parseNumber, 5)
    .option("--flag-clipped", "add the column clipped: 1 for cells that touch a face of the image")
    .option("--save-probability", "keep the model's result as NAME_probability.ome.zarr")
    .action(async (images: string[], options: CellsOptions) =>
      (await import("../cells/find.js")).findInImages(images, options),
    );
  addImageOptions(addOnnxOptions(command));
}

function collectShift(text: string, earlier: readonly number[] = []): number[] {
  if (earlier.length === 3) throw new InvalidArgumentError("Give three lengths, X Y Z, after the file names.");
  return [...earlier, parseNumber(text)];
}

function declareTables(program: Command): void {
  program
    .command("filter-cells")
    .description("keep the bright cells of tables from wf cells: writes NAME_filtered.csv for each")
    .argument("<TABLE...>", "tables of cells")
    .requiredOption("-o, --output <DIR>", "the folder to write into")
    .option("--ratio-above <R>", "keep cells whose (deltaI + BG) / BG is above this", parseNumber)
    .option("--intensity-above <VALUE>", "keep cells whose deltaI is above this", parseNumber)
    .option("--column <NAME>", "compare this column with --intensity-above instead")
    .option("--force", "replace earlier results")
    .action(async (tables: string[], options: FilterOptions) =>
      (await import("../cells/tables.js")).filterTables(tables, options),
    );
  program
    .command("pair-cells")
    .description("list the double positives of two tables from wf cells, each cell once at most")
    .argument("<FIRST>", "the first channel's cells")
    .argument("<SECOND>", "the second channel's cells")
    .requiredOption("-o, --output <CSV>", "the table to write")
    .requiredOption("--max-distance <µm>", "cells pair when they are closer than this", parseNumber)
    .option("--shift <µm...>", "X Y Z to add to the second channel's positions", collectShift)
    .option("--midline <µm>", "the X from which on --shift-right is added instead", parseNumber)
    .option("--shift-right <µm...>", "X Y Z to add from the midline on", collectShift)
    .option("--force", "replace an earlier table")
    .action(async (first: string, second: string, options: PairOptions) =>
      (await import("../cells/tables.js")).pairTables(first, second, options),
    );
}

export function cellCommands(program: Command): void {
  declareTrain(program);
  declareFind(program);
  declareTables(program);
}
