// Correction: estimate how unevenly each stain was lit. Segmentation divides by that field as it reads.
import type { Correction } from "../config/types.js";
import { FILES } from "./files.js";
import { SIZES } from "./support/sizes.js";
import { type Stage, stage } from "./support/stage.js";
import type { Study } from "./support/study.js";
import { allChannels, allStains, type ChannelUnit, perChannel, perStain, perStudy } from "./support/units.js";

/** N4 is tuned for the segmented stains, or for every stain while none is. */
function tunedStains(study: Study): ChannelUnit[] {
  return study.stains.length > 0 ? allStains(study) : allChannels(study);
}

export const correction: Stage = stage("all_segment", () => [
  perStain({
    name: "bias_field",
    description: "Estimate a stain's uneven illumination",
    step: "correction/bias-field",
    input: ({ brainMask }) => ({ small: FILES.small, brainMask }),
    output: { biasField: FILES.biasField },
    params: ({ settings }) => settings.correction as Exclude<Correction, { method: "none" }>,
    size: SIZES.manySmallImages,
    when: ({ isCorrected }) => isCorrected,
  }),

  perStain({
    name: "write_corrected",
    description: "Write the corrected stain, as segmentation sees it",
    step: "correction/write-corrected",
    input: ({ signal }) => signal,
    output: { corrected: FILES.corrected },
    params: ({ signalParams }) => signalParams,
    size: SIZES.wholeScanWritten,
    targets: ["all_corrected"],
    when: ({ isCorrected }) => isCorrected,
  }),

  perChannel({
    name: "compare_n4_settings",
    description: "Try a grid of spline spacings and iterations on a stain",
    step: "correction/tune-n4",
    input: ({ brainMask, template }) => ({ small: FILES.small, brainMask, ...template }),
    output: { page: FILES.n4Tuning.page, figures: FILES.n4Tuning.summary },
    params: ({ wildcards, channel }) => ({ scan: wildcards.scan, stain: channel.stain }),
    size: SIZES.n4Trials,
    targets: [],
  }),

  perStudy({
    name: "recommend_n4",
    description: "Choose one N4 setting for each stain, across the scans",
    step: "correction/recommend-n4",
    input: ({ study }) => ({ figures: FILES.n4Tuning.summary.ofEach(tunedStains(study)) }),
    output: { config: FILES.n4Recommendation },
    targets: ["all_tune_n4"],
  }),
]);
