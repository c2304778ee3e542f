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
import type { Scoring } from "../../imaging/detection/detector.js";
import { entryFor } from "../../imaging/detection/methods.js";
import { type Mask, maskWhere } from "../../imaging/filters/masks.js";
import { resampleNearest } from "../../imaging/filters/resample.js";
import { withVolume } from "../../imaging/io/open.js";
import { binsForDrawing } from "../../imaging/numeric/histogram.js";
import { intensityBins } from "../../imaging/report/kit/profiles.js";
import { sampleCrops, sampleOfTissue } from "../../imaging/report/pages/preview-crops.js";
import type { Preview } from "../../imaging/report/pages/preview-page.js";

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
  /** The sketches, the histogram and the crops may each decode about this many voxels. */
  readonly voxels?: number;
}

export interface Look extends Omit<Preview, "title" | "yaml"> {
  readonly configFor: Scoring["configFor"];
}

/** This many voxels take about a second to decode. */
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

/** Puts a method's scores in the place of the intensities, as what the slider cuts. */
async function withScores(look: Look, { name, threshold, scoresIn, configFor }: Scoring): Promise<Look> {
  const warnings = [...look.warnings];
  const boxes = look.crops.map(({ start, values: { size } }) => ({ start, size }));
  const scores = await scoresIn(boxes, (warning) => warnings.push(warning));
  const crops = look.crops.map((crop, at) => ({ ...crop, scores: scores[at] }));
  const scoring = { name, intensity: look.threshold };
  return { ...look, crops, threshold, scoring, bins: intensityBins(scores), warnings, configFor };
}

/** Does on a sample of a scan what a run does on all of it. The time taken does not grow with the scan. */
export function lookAt(request: LookRequest, pool: BlockPool): Promise<Look> {
  const { stain, anatomy, settings, level, voxels = VOXELS_PER_PART } = request;
  const { method, correction, minArea } = settings;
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
    const isSample = product(signal.grid.size) > voxels;
    const { preview } = await entryFor(method).load();
    const { threshold, warnings, note, scoring } = preview(method, { signal, histogram, isSample, settings });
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
    const look: Look = {
      crops,
      threshold,
      minArea,
      bins,
      warnings: [...warnings],
      notes: notes.filter((text) => typeof text === "string"),
      configFor: (cut) => ({ seg_method: "threshold", seg_threshold: cut }),
    };
    return scoring ? withScores(look, scoring) : look;
  });
}
