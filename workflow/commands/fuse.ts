import { type Command, InvalidArgumentError } from "commander";
import type { Vec3 } from "../../imaging/core/geometry/affine.js";
import { addBudgetOptions, addGeometryOptions, choice, collect, parseCount, parseNumber, triple } from "../options.js";
import { addStorageOptions } from "./formats.js";

const OVERLAP_ADVICE = "Give it in percent, like 10 or 10%, or 10,15 for x and y.";

const parseTriple = triple({ advice: "Give X,Y,Z, like 10,10,3, or one number for all." });
const parsePercents = triple({ takesPair: true, advice: OVERLAP_ADVICE });

function parseGrid(text: string): Vec3 {
  if (!/^\d{1,6}([x×,]\d{1,6}){1,2}$/i.test(text)) throw new InvalidArgumentError("Give COLUMNSxROWS, like 4x3.");
  const [columns, rows, layers = 1] = text.split(/\D/).map(Number);
  return [columns, rows, layers];
}

function parseOverlap(text: string): Vec3 {
  const percents = parsePercents(text.replaceAll("%", ""));
  const isFraction = !text.includes("%") && percents.some((percent) => percent > 0 && percent < 1);
  if (isFraction) throw new InvalidArgumentError(OVERLAP_ADVICE);
  return percents;
}

function addPositionOptions(command: Command): void {
  command
    .optionsGroup("Positions:")
    .option("--positions <FILE>", "take the TILEs' positions from this TileConfiguration or table, by name")
    .option("--grid <COLUMNSxROWS>", "lay the TILEs out on a grid, like 4x3; needs --overlap", parseGrid)
    .option("--overlap <PERCENT>", "of neighbours on the grid: one number, or X,Y", parseOverlap)
    .addOption(choice("--grid-order <ORDER>", "default: rows", ["rows", "columns", "snake-rows", "snake-columns"]))
    .option("--position-unit <UNIT>", "of OME-TIFF positions that state no length: um, mm, nm or px")
    .option("--invert-stage <AXES>", "the stage's axes that run against the image's, like y or xy")
    .option("--positions-out <FILE>", "write each tile's first voxel in µm (default with --register: beside OUT)");
}

function addStitchingOptions(command: Command): void {
  command
    .optionsGroup("Stitching:")
    .option("--register", "correct the positions by matching the overlaps")
    .option("--register-channel <INDEX|NAME>", "the channel to match (default: the first that is fused)")
    .option("--register-time <N>", "match only this time point (default: each has its own positions)", parseCount)
    .option("--max-shift <X,Y,Z>", "how far neighbours may be off, in µm (default: 10% of a tile)", parseTriple)
    .option("--min-quality <Q>", "leave out pairs that correlate less (default: 0.2)", parseNumber)
    .option("--max-residual <VOXELS>", "drop pairs that disagree with the rest by more", parseNumber)
    .option("--report <FILE>", "the page of layout, residuals and seams (default: beside OUT)");
}

function addFusionOptions(command: Command): void {
  command
    .optionsGroup("Fusion:")
    .addOption(choice("--method <METHOD>", "default: blend", ["blend", "average", "max", "content"]))
    .option("--blend-width <X,Y,Z>", "over which tiles fade in, in µm (default: 10,10,3)", parseTriple)
    .option("--sigma-1 <VOXELS>", "content: the scale of the detail (default: 5)", parseNumber)
    .option("--sigma-2 <VOXELS>", "content: how far the weights are smoothed (default: 11)", parseNumber)
    .option("--fusion-function <MODULE>", "your own function that fuses a block")
    .option("--weight-function <MODULE>", "your own function that weighs the views")
    .option("--order <N>", "of the interpolation: 0 nearest, 1 linear, up to 5 (default: 1)", parseCount)
    .optionsGroup("Output:")
    .addOption(choice("--extent <EXTENT>", "default: union", ["union", "intersection", "sample"]))
    .option("--spacing <X,Y,Z>", "in µm (default: that of the first tile)", parseTriple)
    .option("--origin <X,Y,Z>", "the first voxel's centre, in µm", parseTriple)
    .option("--shape <X,Y,Z>", "in voxels", parseTriple)
    .option("--no-antialias", "do not average the tiles over a coarser --spacing");
}

export function declareFuse(program: Command): void {
  const command = program
    .command("fuse")
    .description("stitch and fuse tiles or views into one image")
    .argument("<TILE...>", "the tiles; or one TileConfiguration.txt, BigStitcher XML or table of positions")
    .requiredOption("-o, --output <OUT>", "the fused image, in any format that wf convert writes")
    .option("--channel <INDEX|NAME>", "fuse only this channel; may be repeated", collect)
    .option("--time <N>", "fuse only this time point, counted from 0", parseCount)
    .option("--level <N>", "take this stored level as full resolution", parseCount)
    .option("-f, --force", "replace outputs that exist");
  addBudgetOptions(addGeometryOptions(command));
  addPositionOptions(command);
  addStitchingOptions(command);
  addFusionOptions(command);
  addStorageOptions(command).action(async (tiles, flags) => (await import("../fuse/fuse.js")).fuse(tiles, flags));
}
