import type { StainSettings } from "../../config/types.js";
import { type Sketch, sketchOf } from "../../imaging/blocks/downsample/sketch.js";
import { histogramOf } from "../../imaging/blocks/histograms/signal-histogram.js";
import { signalOf } from "../../imaging/blocks/signal.js";
import { InputError } from "../../imaging/core/errors.js";
import { product } from "../../imaging/core/geometry/affine.js";
import type { BlockPool } from "../../imaging/core/pool/pool.js";
import type { VolumeSource } from "../../imaging/core/volume.js";
import { biasField } from "../../imaging/correction/bias-field.js";
import { tissueMask } from "../../imaging/correction/tissue.js";
import { type Mask, maskWhere } from "../../imaging/filters/masks.js";
import { resampleNearest } from "../../imaging/filters/resample.js";
import { withVolume } from "../../imaging/io/open.js";
import { binsForDrawing } from "../../imaging/numeric/histogram.js";
import { sampleCrops, sampleOfTissue } from "../../imaging/report/pages/preview-crops.js";
import type { Preview } from "../../imaging/report/pages/preview-page.js";
import { previewThreshold } from "./threshold.js";

export interface Channel {
  readonly source: VolumeSource;
  readonly channel: number;
}

export interface LookRequest {
  readonly stain: Channel;
  /** The channel that the scan is registered by, which shows the brain's outline best. */
  readonly anatomy?: Channel;
  readonly settings: StainSettings;
  readonly level: number;
  /** About the most that each of the sketches, the histogram and the crops may decode. */
  readonly voxels?: number;
}

/** About a second of decoding. */
const VOXELS_PER_PART = 2 ** 27;

async function tissueOf(
  sketch: Sketch,
  anatomy: Channel | undefined,
  limits: { finest: number; voxels: number },
  pool: BlockPool,
): Promise<Mask> {
  const outlined =
    anatomy && !sketch.isSampled
      ? await withVolume(anatomy.source, (volume) => sketchOf(volume, anatomy.channel, limits, pool))
      : sketch;
  const tissue = resampleNearest(tissueMask(outlined), sketch);
  return tissue.data.includes(1) ? tissue : maskWhere(sketch, () => true);
}

/** Does on a sample of a scan what a run does on all of it. The time taken does not grow with the scan. */
export function lookAt(request: LookRequest, pool: BlockPool): Promise<Omit<Preview, "title" | "yaml">> {
  const { stain, anatomy, settings, level, voxels = VOXELS_PER_PART } = request;
  const { correction, minArea } = settings;
  return withVolume(stain.source, async (volume) => {
    if (level >= volume.levels.length) {
      throw new InputError(
        `segmentation_level is ${level}, but ${stain.source.path} has levels 0 to ${volume.levels.length - 1}.`,
      );
    }
    const limits = { finest: level, voxels };
    const sketch = await sketchOf(volume, stain.channel, limits, pool);
    const tissue = await tissueOf(sketch, anatomy, limits, pool);
    const field = correction.method === "none" ? undefined : biasField(sketch, tissue, correction);
    const signal = signalOf(volume, { level, channel: stain.channel, biasField: field });
    const histogram = await histogramOf(signal, sampleOfTissue(signal, tissue, voxels), pool);
    const source = product(signal.grid.size) <= voxels ? "this scan" : "a sample of this scan";
    const { threshold, warnings, note } = previewThreshold(histogram, settings, source);
    const bins = binsForDrawing(histogram);
    const { chunk } = volume.levels[level];
    const crops = await sampleCrops({ signal, chunk, sketch, tissue, threshold, voxels });
    const notes = [
      note,
      field &&
        `Intensities are corrected (${correction.method}) with a field estimated from ` +
          (sketch.isSampled
            ? "scattered chunks, as the scan has no small level. A run's may differ widely."
            : "a small copy. A run's will differ a little."),
    ];
    return { crops, threshold, minArea, bins, warnings, notes: notes.filter((own) => typeof own === "string") };
  });
}
