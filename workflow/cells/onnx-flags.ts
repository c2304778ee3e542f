import { type Command, InvalidArgumentError, Option } from "commander";
import type { OnnxOptions } from "../../imaging/detection/models/onnx-plan.js";
import { parseCount, parseNumber, triple } from "../options.js";

export interface OnnxFlags {
  readonly onnxTile?: OnnxOptions["tile"];
  readonly onnxOverlap?: OnnxOptions["overlap"];
  readonly onnxNormalize?: OnnxOptions["normalize"];
  readonly onnxActivation?: OnnxOptions["activation"];
  readonly onnxOutputChannel?: number;
}

const parseSides = triple({
  each: parseCount,
  separator: /[x,]/,
  takesPair: true,
  advice: "Give one number of voxels, or X,Y,Z.",
});

function parseNormalize(text: string): OnnxOptions["normalize"] {
  if (text === "none" || text === "zscore" || text === "minmax") return text;
  const ends = text.split(",");
  if (ends.length !== 2) throw new InvalidArgumentError("Give none, zscore, minmax or a range, like 0,4000.");
  return [parseNumber(ends[0]), parseNumber(ends[1])];
}

export function addOnnxOptions(command: Command): Command {
  const activations = ["none", "sigmoid", "softmax"];
  return command
    .option("--onnx-tile <X,Y,Z>", "voxels of a tile, where the model leaves them open", parseSides)
    .option("--onnx-overlap <X,Y,Z>", "voxels thrown away on each side of a tile", parseSides)
    .option(
      "--onnx-normalize <HOW>",
      "none (default), zscore, minmax, or the LOW,HIGH that become 0 and 1",
      parseNormalize,
    )
    .addOption(new Option("--onnx-activation <NAME>", "what makes the output a probability").choices(activations))
    .option("--onnx-output-channel <N>", "the objects' channel (default: 0 of one, 1 of several)", parseCount);
}

export function onnxOptionsFrom(flags: OnnxFlags): OnnxOptions {
  return {
    tile: flags.onnxTile,
    overlap: flags.onnxOverlap,
    normalize: flags.onnxNormalize,
    activation: flags.onnxActivation,
    outputChannel: flags.onnxOutputChannel,
  };
}
