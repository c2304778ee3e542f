import { InputError } from "../../imaging/core/errors.js";
import { type LabelledImage, trainClassifier } from "../../imaging/detection/models/library.js";
import { budgetOf } from "../budget.js";
import { withImages } from "../formats/open-image.js";
import type { BudgetOptions, GeometryOptions } from "../options.js";
import { writeOneFile } from "../output-file.js";
import { warnOfAssumptions } from "../segment/segment-image.js";
import { warnIfSlow } from "./images.js";

export interface TrainOptions extends BudgetOptions, GeometryOptions {
  readonly image: readonly string[];
  readonly labels: readonly string[];
  readonly output: string;
  readonly dense?: boolean;
  readonly featureScale?: number;
  readonly channel?: string;
  readonly level: number;
  readonly force?: boolean;
}

export async function trainModel(options: TrainOptions): Promise<void> {
  const { image: paths, labels, output } = options;
  if (paths.length !== labels.length) {
    throw new InputError(
      `There are ${paths.length} image(s) but ${labels.length} label image(s). Give one for each, in the same order.`,
    );
  }
  const { objectVoxels, otherVoxels, f1, minVoxels } = await withImages(async (open) => {
    const images: LabelledImage[] = [];
    for (const [at, path] of paths.entries()) {
      const { volume, channel } = await open(path, options);
      warnOfAssumptions(volume, options);
      warnIfSlow(volume);
      images.push({ image: volume, channel, labels: (await open(labels[at])).volume });
    }
    const file = { output, force: options.force, inputs: [...paths, ...labels] };
    return writeOneFile(file, (path) => trainClassifier(images, path, { ...options, ...budgetOf(options) }));
  });
  const [objects, others] = [objectVoxels, otherVoxels].map((count) => count.toLocaleString("en"));
  console.log(`Trained on ${objects} voxels of objects and ${others} others: ${output}`);
  if (f1 === undefined) return;
  console.log(`F1 on the training images is ${f1.toFixed(2)}. Expect less on other images.`);
  if (minVoxels > 1)
    console.log(`wf cells will drop objects under ${minVoxels} voxels. For wf run, set min_area to that.`);
}
