// Segmentation: choose a threshold or apply a model, then find each stain's objects at full resolution.
import { labelsNeeding, needs } from "../config/seg-method.js";
import { FILES } from "./files.js";
import { cohortHistograms, modelParams, objectInput, objectParams, thresholdParams } from "./support/objects.js";
import { SIZES } from "./support/sizes.js";
import { type Stage, stage } from "./support/stage.js";
import { perStain } from "./support/units.js";

export const segmentation: Stage = stage("all_segment", () => [
  perStain({
    name: "histogram",
    description: "Count a stain's intensities inside the brain, at full resolution",
    step: "segmentation/histogram",
    input: ({ signal, brainMask }) => ({ ...signal, brainMask }),
    output: { histogram: FILES.histogram },
    params: ({ signalParams, slab }) => ({ ...signalParams, slab }),
    size: SIZES.wholeScan,
  }),

  perStain({
    name: "threshold",
    description: "Choose an automatic threshold from the histogram of the brain, or of the cohort",
    step: "segmentation/threshold",
    input: (stain) => ({
      own: FILES.histogram.ofEach(stain.slabs),
      pooled: stain.settings.fitting?.poolsCohort ? cohortHistograms(stain) : undefined,
    }),
    output: { threshold: FILES.threshold, figure: FILES.thresholdFigure },
    params: thresholdParams,
    wildcardConstraints: { desc: labelsNeeding("histogram") },
    when: ({ settings }) => needs(settings.method, "histogram"),
  }),

  perStain({
    name: "probability",
    description: "Apply a stain's model to its scan at full resolution",
    step: "segmentation/probability",
    input: (stain) => ({ ...stain.image, model: stain.settings.model?.path as string }),
    output: { probability: FILES.probability },
    params: modelParams,
    wildcardConstraints: { desc: labelsNeeding("model") },
    size: SIZES.model,
    // The probabilities are as large as the scan, so deleted ones stay so until a job needs them.
    targets: [],
  }),

  perStain({
    name: "segment",
    description: "Find a stain's objects at full resolution and write its mask, or put its slabs together",
    step: "segmentation/segment",
    input: (stain) =>
      stain.slabCount === 1
        ? objectInput(stain)
        : {
            ...stain.image,
            drawn: FILES.drawnSlab.ofEach(stain.slabs),
            objects: FILES.joinedObjects,
            runs: FILES.joinedRuns,
          },
    output: { mask: FILES.mask, objects: FILES.objects, fraction: FILES.fraction, runs: FILES.runs },
    params: objectParams,
    size: SIZES.wholeScanOrSlabs,
    storesMasks: ["mask"],
  }),

  // A large scan is cut into slabs, so that several machines can share it. These three rules then lead up to `segment`.

  perStain({
    name: "segment_slab",
    description: "Find the pieces of a stain's objects in one slab of a large scan",
    step: "segmentation/segment-slab",
    input: objectInput,
    output: { pieces: FILES.slabPieces },
    params: (stain) => ({ ...objectParams(stain), slab: stain.slab }),
    size: SIZES.wholeScanWithObjects,
  }),

  perStain({
    name: "join_slabs",
    description: "Join the slabs' pieces into objects, then clean and measure them",
    step: "segmentation/join-slabs",
    input: (stain) => ({ ...objectInput(stain), slabs: FILES.slabPieces.ofEach(stain.slabs) }),
    output: { objects: FILES.joinedObjects, runs: FILES.joinedRuns },
    params: objectParams,
    size: SIZES.wholeScanWithObjects,
  }),

  perStain({
    name: "draw_slab",
    description: "Write one share of a large scan's mask and field fraction",
    step: "segmentation/draw-slab",
    input: ({ image }) => ({ ...image, runs: FILES.joinedRuns }),
    output: { drawn: FILES.drawnSlab },
    params: ({ signalParams, slab }) => ({ ...signalParams, slab }),
    size: SIZES.wholeScanWithObjectNumbers,
  }),
]);
