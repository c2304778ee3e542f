import { type Command, Option } from "commander";
import { DEFAULTS } from "../../config/defaults.js";
import { listMethods } from "../../config/seg-method.js";
import { addOnnxOptions } from "../cells/onnx-flags.js";
import { addBudgetOptions, addGeometryOptions, choice, collect, number, parseCount, parseNumber } from "../options.js";
import type { ColocalizeOptions } from "../segment/colocalize-masks.js";
import type { SegmentOptions } from "../segment/segment-image.js";

const parseSize = number({ min: 0 });

function collectNumber(text: string, earlier: readonly number[] = []): number[] {
  return [...earlier, parseNumber(text)];
}

function addThresholdOptions(command: Command): Command {
  return command
    .optionsGroup("Threshold:")
    .option(
      "--seg-method <METHOD>",
      `${listMethods({ withExamples: false })}, perhaps +cleaned; repeat for several (default: ${DEFAULTS.seg_method})`,
      collect,
    )
    .option("--seg-threshold <VALUE>", "with the method threshold: voxels above this are positive", parseNumber)
    .addOption(
      choice("--correction-method <METHOD>", "how to even out the illumination", ["none", "gaussian", "n4"]).default(
        DEFAULTS.correction_method,
      ),
    )
    .option("--brain-mask <IMAGE>", "fit an automatic threshold only where this is above 0")
    .option("--seg-hist-range <VALUE...>", "fit it to the intensities from LOW to HIGH", collectNumber)
    .addOption(
      new Option("--seg-hist-percentile-range <PERCENT...>", "or to those between two percentiles")
        .argParser(collectNumber)
        .conflicts("segHistRange"),
    )
    .option("--seg-hist-bins <N>", "in so many even bins", parseCount)
    .addOption(
      new Option("--seg-hist-bin-width <WIDTH>", "or in bins of this width")
        .argParser(parseSize)
        .conflicts("segHistBins"),
    )
    .option("--assume-signal", "apply it even where nothing stands out from the tissue");
}

function addModelOptions(command: Command): Command {
  return addOnnxOptions(
    command
      .optionsGroup("Model:")
      .option("--model <FILE>", "for the method classifier, a file from wf train; for onnx, an ONNX file")
      .option(
        "--seg-probability <P>",
        `voxels above this probability are positive (default: ${DEFAULTS.seg_probability})`,
        parseNumber,
      ),
  );
}

function addObjectOptions(command: Command): Command {
  return command
    .optionsGroup("Objects:")
    .option("--min-area <N>", "drop objects of fewer voxels", parseCount, DEFAULTS.regionprop_filters.min_area)
    .option("--max-area <N>", "drop objects of more voxels", parseCount)
    .option("--min-volume-um3 <VOLUME>", "drop objects of less volume", parseSize)
    .option("--max-volume-um3 <VOLUME>", "drop objects of more volume", parseSize)
    .option("--min-diameter-um <LENGTH>", "drop objects smaller than a ball this wide", parseSize)
    .option("--max-diameter-um <LENGTH>", "drop objects larger than a ball this wide", parseSize)
    .option("--filter <TEST>", "keep only objects that pass, such as 'solidity>=0.8'; repeat for several", collect)
    .option("--keep-edge-objects", "keep objects that touch a face of the image")
    .option("--exclusion-mask <IMAGE>", "count nothing where this is above 0")
    .option("--split-touching", "part touching objects at their necks")
    .option(
      "--split-neck-ratio <RATIO>",
      "a neck is narrower than this share of the smaller part (default: 0.85)",
      parseSize,
    )
    .option("--properties <NAMES>", "further columns, as scikit-image names them: solidity,extent=fill", collect)
    .addOption(choice("--units <UNIT>", "of those areas and lengths (default: voxel)", ["voxel", "um", "mm"]))
    .optionsGroup("Options:");
}

function declareColocalize(program: Command): void {
  const command = program
    .command("colocalize")
    .description("pair up the objects of two masks that overlap or lie near each other: writes coloc.parquet")
    .argument("<MASK_A>", "a mask, such as the mask.ome.zarr of wf segment")
    .argument("<MASK_B>", "another stain's mask of the same sample")
    .requiredOption("-o, --output <DIR>", "the folder to write into")
    .option("--distance-um <LENGTH>", "centroids this close are near (default: the sum of the radii)", parseSize)
    .option("--split-touching", "part touching objects at their necks")
    .option("--force", "replace earlier results in the folder")
    .action(async (a: string, b: string, options: ColocalizeOptions) => {
      const { colocalizeMasks } = await import("../segment/colocalize-masks.js");
      await colocalizeMasks(a, b, options);
    });
  addGeometryOptions(addBudgetOptions(command));
}

export function declareSegment(program: Command): void {
  const command = program
    .command("segment")
    .description("find the objects in one image: writes mask.ome.zarr and regionprops.parquet")
    .argument("<IMAGE>", "the image to segment")
    .requiredOption("-o, --output <DIR>", "the folder to write into")
    .option("--channel <CHANNEL>", "a stain's name, or its number from 0")
    .option("--level <N>", "the pyramid level to segment", parseCount, 0)
    .option("--force", "replace earlier results in the folder")
    .action(async (image: string, options: SegmentOptions) => {
      const { segmentImage } = await import("../segment/segment-image.js");
      await segmentImage(image, options);
    });
  addGeometryOptions(addBudgetOptions(addObjectOptions(addModelOptions(addThresholdOptions(command)))));
  declareColocalize(program);
}
