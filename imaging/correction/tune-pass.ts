import type { TaskHandler } from "../core/pool/protocol.js";
import type { Image } from "../core/voxels.js";
import type { MaskedImage } from "../filters/masks.js";
import { biasField } from "./bias-field.js";
import type { TuneTask } from "./tune.js";

/** Runs N4 on one of the samples with one setting. */
export default function start(samples: readonly MaskedImage[]): TaskHandler<TuneTask, Image> {
  return {
    run: ({ sample, setting }) => biasField(samples[sample].image, samples[sample].mask, { method: "n4", ...setting }),
  };
}
