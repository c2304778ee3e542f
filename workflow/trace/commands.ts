import { type Command, InvalidArgumentError, Option } from "commander";
import {
  addBudgetOptions,
  addGeometryOptions,
  choice,
  number,
  parseCores,
  parseCount,
  parseNumber,
} from "../options.js";
import type { TraceFlags } from "./flags.js";
import type { BarcodeFlags, CompareFlags, FilterFlags, TrainFlags } from "./swc-actions.js";

/** These limits are far above any use, and low enough for the work to end. */
const MAX_LENGTH_UM = 100_000;
const MAX_STEPS = 1000;

const parseLength = number({ min: 0, max: MAX_LENGTH_UM });
const parseSteps = number({ min: 0, max: MAX_STEPS, whole: true });

function collectWhole(text: string, earlier: readonly number[] = []): number[] {
  if (/^(-1|\d{1,9})$/.test(text)) return [...earlier, Number(text)];
  throw new InvalidArgumentError("Give three whole numbers, X Y Z, after the file names.");
}

function declareTrace(program: Command): void {
  const command = program
    .command("trace")
    .description("trace the neurons of one image: writes one .swc for each soma, below DIR/run-N")
    .argument("<IMAGE>", "the image to trace")
    .requiredOption("-o, --output <DIR>", "the folder to write into")
    .addOption(
      choice("--output-type <TYPE>", "trees, somas only, cubes for training, or a .vdb", [
        "swc",
        "eswc",
        "seeds",
        "labels",
        "mask",
        "float",
        "uint8",
      ]).default("swc"),
    )
    .option("--channel <CHANNEL>", "a stain's name, or its number from 0")
    .option("--level <N>", "the pyramid level to trace", parseCount)
    .option("--image-offsets <VOXELS...>", "the first voxel of a crop: X Y Z", collectWhole)
    .option("--image-lengths <VOXELS...>", "the size of a crop: X Y Z; -1 is up to the end", collectWhole)
    .optionsGroup("Foreground (default: a threshold above the noise):")
    .option("--fg-percent <P>", "the brightest P% of the voxels", parseNumber)
    .option("--bg-thresh <VALUE>", "the voxels above this", parseNumber)
    .option("--mask <IMAGE>", "the voxels above 0 in this image")
    .option("--probability <IMAGE>", "the likely voxels of a model's probability image")
    .option("--probability-cutoff <P>", "how likely (default: 0.5)", number({ min: 0, max: 1 }))
    .optionsGroup("Somas:")
    .option(
      "--close-steps <N>",
      "voxels along x to close by (default: 7 µm, somas only)",
      number({ min: 0, max: 100, whole: true }),
    )
    .option("--open-steps <N>", "voxels along x to open by (default: 5 µm)", number({ min: 1, max: 100, whole: true }))
    .option("--min-radius <µm>", "drop smaller somas (default: 0)", parseLength)
    .option("--max-radius <µm>", "drop larger somas (default: 100)", parseLength)
    .option("--seeds <PATH>", "trace from these marker files or SWC roots, and look for no somas")
    .addOption(choice("--seed-units <UNITS>", "of seed files that state none (default: um)", ["um", "voxels"]))
    .addOption(
      choice("--seed-action <ACTION>", "where the root goes (default: force)", ["force", "find", "find-valent"]),
    )
    .option(
      "--soma-dilation <FACTOR>",
      "nodes within this many radii join the root (default: 1)",
      number({ min: 0, max: 100 }),
    )
    .optionsGroup("Trees:")
    .option("--max-gap <µm>", "bridge breaks up to this wide (default: about 8)", number({ min: 0, max: 1000 }))
    .option("--preserve-topology", "neither close nor bridge the neurites")
    .option("--min-branch-length <µm>", "prune shorter end branches (default: three voxels)", parseLength)
    .option("--node-spacing <µm>", "the longest edge (default: about 2)", number({ min: 0.01, max: MAX_LENGTH_UM }))
    .option("--coarsen-steps <N>", "double the last two defaults N times", number({ min: 0, max: 10, whole: true }))
    .option("--smooth-steps <N>", "rounds of smoothing (default: by the voxel's shape)", parseSteps)
    .option("--disable-swc-scaling", "write voxels instead of µm")
    .option("--filter <MODEL>", "judge false somas by a filter from `wf swc train`, not by rule")
    .option("--test <PATH>", "compare the trees with this SWC file or folder")
    .option("--match-distance <µm>", "for --test (default: 8)", number({ min: 0.001, max: MAX_LENGTH_UM }))
    .optionsGroup("Windows for proofreading:")
    .option("--output-windows [IMAGE...]", "cut each component out of these images (default: the traced one)")
    .option("--min-window <µm>", "the least reach round a soma", parseLength, 150)
    .option("--expand-window <µm>", "added to that", parseLength, 30)
    .optionsGroup("Options:")
    .action(async (image: string, flags: TraceFlags) => (await import("./trace-image.js")).traceImage(image, flags));
  const recutOnly = [
    new Option("--resolution-level <N>").argParser(parseCount).conflicts("level"),
    new Option("--parallel <N>").argParser(parseCores).conflicts("cores"),
    ...["--skeleton-grain <N>", "--skeleton-grow <N>", "--upsample-z <N>"].map((flags) =>
      new Option(flags).argParser(parseNumber),
    ),
  ];
  for (const option of recutOnly) command.addOption(option.hideHelp());
  addGeometryOptions(addBudgetOptions(command));
}

function declareSwc(program: Command): void {
  const swc = program.command("swc").description("check, describe, sort and compare traced neurons");
  const actions = (): Promise<typeof import("./swc-actions.js")> => import("./swc-actions.js");
  const PATHS = "SWC files, or folders of them";
  swc
    .command("check")
    .description("print each tree's size and warnings, as TSV")
    .argument("<PATH...>", PATHS)
    .action(async (paths: string[]) => (await actions()).check(paths));
  swc
    .command("barcode")
    .description("print each tree's persistence barcode, as TSV")
    .argument("<PATH...>", PATHS)
    .addOption(choice("--distance <KIND>", "from the soma", ["radial", "path"]).default("radial"))
    .action(async (paths: string[], flags: BarcodeFlags) => (await actions()).barcode(paths, flags));
  swc
    .command("filter")
    .description("tell neurons from false somas, as TSV")
    .argument("<PATH...>", PATHS)
    .option("--model <MODEL>", "a filter from `wf swc train` (default: by rule)")
    .option("-o, --output <DIR>", "also copy the files into DIR/neurons and DIR/junk")
    .action(async (paths: string[], flags: FilterFlags) => (await actions()).filter(paths, flags));
  swc
    .command("train")
    .description("make a filter for false somas from trees that you have sorted")
    .requiredOption("--neurons <PATH...>", "examples of real neurons")
    .requiredOption("--junk <PATH...>", "examples of false somas")
    .requiredOption("-o, --output <MODEL>", "the file to write")
    .option("--force", "replace MODEL if it exists")
    .action(async (flags: TrainFlags) => (await actions()).train(flags));
  swc
    .command("compare")
    .description("print how well two reconstructions agree, as JSON")
    .argument("<REFERENCE>", "an SWC file, or a folder of them")
    .argument("<TEST>", "the same")
    .option("--match-distance <µm>", "nearer than this is a match", number({ min: 0.001, max: MAX_LENGTH_UM }), 8)
    .action(async (reference: string, test: string, flags: CompareFlags) =>
      (await actions()).compare(reference, test, flags),
    );
}

export function traceCommands(program: Command): void {
  declareTrace(program);
  declareSwc(program);
}
