import { type Command, InvalidArgumentError } from "commander";
import { parseCompression } from "../../imaging/io/compression.js";
import { listEndings } from "../../imaging/io/registry.js";
import {
  addBudgetOptions,
  addGeometryOptions,
  choice,
  collect,
  number,
  parseCores,
  parseCount,
  parseNumber,
  triple,
} from "../options.js";

const IMAGE = "an image, a folder of planes, a quoted pattern of planes, or the address of a Zarr store";
const MAX_CHUNK_SIDE = 2 ** 16;

const parseShape = triple({
  each: (text) => {
    const side = Number(text);
    return Number.isInteger(side) && side >= 1 && side <= MAX_CHUNK_SIDE ? side : Number.NaN;
  },
  separator: /[,x]/,
  advice: "Give X,Y,Z in voxels, like 128,128,64.",
});
const parsePercent = number({ above: 0, max: 100, advice: "Give a percentage above 0 and up to 100, like 0.8." });
const parsePixelSize = number({ above: 0, advice: "Give a size above 0 in µm." });

function parseCrop(text: string): (number | undefined)[][] {
  if (!/^\d*:\d*,\d*:\d*,\d*:\d*$/.test(text)) {
    throw new InvalidArgumentError("Give FIRST:END in voxels for x, y and z, like 100:300,:,0:50. END is left out.");
  }
  return text.split(",").map((range) => range.split(":").map((end) => (end === "" ? undefined : Number(end))));
}

function parseWindow(text: string): [number, number] {
  const [low, high, ...more] = text.split(":").map(parseNumber);
  if (!(low < high) || more.length > 0) throw new InvalidArgumentError("Give LOW:HIGH, like 100:4000.");
  return [low, high];
}

export function addStorageOptions(command: Command): Command {
  return command
    .option("--compression <CODEC>", "lz4, zstd, gzip or none, with a level if wanted: gzip:6", parseCompression)
    .option("--chunk <X,Y,Z>", "chunk shape of OME-Zarr, Imaris or HDF5", parseShape)
    .option("--shard <X,Y,Z>", "put OME-Zarr chunks into files of this shape", parseShape)
    .addOption(choice("--zarr-version <VERSION>", "of OME-Zarr (default: 0.4, or 0.5 with shards)", ["0.4", "0.5"]));
}

function addImarisConverterOptions(command: Command): Command {
  // Commander has no flags of one dash and two letters, so these are respelt before it sees them.
  const parse = command.parseOptions.bind(command);
  command.parseOptions = (words) => parse(words.map((word) => word.replace(/^-p([xyz])(?==|$)/, "--pixel_size_$1")));
  command.optionsGroup("As in ImarisConverter, for use without OUT:");
  command.option("-o, --output_filename <FILE>", "default: the name of the planes' folder, with .ims");
  for (const axis of "xyz") command.option(`--pixel_size_${axis} <µm>`, `also -p${axis} (default: 1)`, parsePixelSize);
  return command
    .option(
      "--reading_thread_count <N>",
      "the larger count is taken for --cores, up to the cores there are",
      parseCores,
    )
    .option("--writing_thread_count <N>", "likewise", parseCores)
    .option("--need_log_progress [true|false]", "print every step of the progress");
}

function declareConvert(program: Command): void {
  const command = program
    .command("convert")
    .description("write an image in another format")
    .argument("<IN>", IMAGE)
    .argument("[OUT]", listEndings("create"))
    .option("--channel <INDEX|NAME>", "take only this channel; may be repeated", collect)
    .option("--level <N>", "take this stored level as full resolution", parseCount)
    .option("--time <N>", "take only this time point, counted from 0", parseCount)
    .option("--crop <X0:X1,Y0:Y1,Z0:Z1>", "take only these voxels of the level", parseCrop)
    .option("--uint8 <LOW:HIGH>", "write 8 bits, with these values as 0 and 255", parseWindow)
    .addOption(choice("--output-type <GRID>", "what a .vdb holds", ["mask", "float", "uint8"]))
    .option("--bg-thresh <VALUE>", "keep in a .vdb only the voxels above this", parseNumber)
    .option("--fg-percent <P>", "keep in a .vdb only the brightest P% of the voxels", parsePercent)
    .option("--log [FILE]", "keep a log (default: OUT with .log added)")
    .option("-f, --force", "replace OUT if it exists");
  addImarisConverterOptions(addBudgetOptions(addGeometryOptions(addStorageOptions(command)))).action(
    async (input, output, flags) => (await import("../formats/convert.js")).convert(input, output, flags),
  );
}

export function declareImport(program: Command): void {
  const command = program
    .command("import")
    .description("add a scan to a BIDS dataset, as OME-Zarr")
    .usage("SOURCE... DATASET --subject ID --stain NAME... [options]")
    .argument("<PATH...>", "one or more sources, such as a folder of planes for each stain; then the dataset")
    .requiredOption("--subject <ID>", "the animal, in letters and digits")
    .option("--stain <NAME...>", "the stain of each channel, in order (default: the names in the file)")
    .option("--session <ID>", "the session, if the animal has several")
    .option("--sample <ID>", "what was imaged", "brain")
    .option("--acq <LABEL>", "tells two scans of one sample apart");
  addBudgetOptions(addGeometryOptions(addStorageOptions(command))).action(async (paths, flags) =>
    (await import("../formats/import.js")).importScan(paths, flags),
  );
}

export function formatCommands(program: Command): void {
  const info = program
    .command("info")
    .description("show an image's size, voxel size, orientation, channels and levels")
    .argument("<IMAGE>", IMAGE)
    .option("--json", "print JSON");
  addBudgetOptions(addGeometryOptions(info)).action(async (path, flags) =>
    (await import("../formats/info.js")).printInfo(path, flags),
  );
  declareConvert(program);
}
