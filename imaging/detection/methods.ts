// The one table of the ways to find objects. The pipeline's steps, `wf segment`, `wf cells`, `wf preview` and the
// methods text all go through it. config/seg-method.ts says how each method is written, and has the same kinds.
import type { Detector, HistogramDetector, ModelDetector } from "./detector.js";

/** A method with the settings that are its alone. */
export type Method =
  | { readonly kind: "fixed"; readonly threshold: number }
  /** The threshold is the `index`-th of `classes` − 1, counting from 1. */
  | { readonly kind: "otsu"; readonly classes: number; readonly index: number }
  /** The threshold is so many standard deviations above the mean of the brightest Gaussian. */
  | { readonly kind: "gmm"; readonly components: number; readonly deviations: number }
  | { readonly kind: "classifier" }
  | { readonly kind: "onnx" };

/** What a run adds to a method's own settings, for the methods text. */
export interface RunFacts {
  /** The phrase names the histogram that was fitted, and the thresholds that came of it. */
  readonly fitted: string;
  readonly probability?: number;
}

/** What a method needs first decides what its code must provide. */
interface DetectorFor<Of> {
  nothing: Detector<Of>;
  histogram: HistogramDetector<Of>;
  model: ModelDetector<Of>;
}

type Need = keyof DetectorFor<Method>;

interface Entry<Of, Needs extends Need> {
  readonly needs: Needs;
  load(): Promise<DetectorFor<Of>[Needs]>;
  /** Completes the sentence "The stain was corrected for illumination and …". */
  describe(method: Of, facts: RunFacts): string;
  /** Gives the intensity that the method cuts at, where its settings state one. Reports mark it. */
  intensity?(method: Of): number;
}

function describeModel(model: string, { probability }: RunFacts): string {
  return `segmented where ${model}, applied to the uncorrected scan, gave a probability above ${probability}`;
}

const METHODS = {
  fixed: {
    needs: "nothing",
    load: async () => (await import("./thresholds/fixed.js")).fixed,
    describe: ({ threshold }) => `thresholded above ${threshold}`,
    intensity: ({ threshold }) => threshold,
  },
  otsu: {
    needs: "histogram",
    load: async () => (await import("./thresholds/automatic.js")).automatic,
    describe: ({ classes, index }, { fitted }) =>
      `thresholded above boundary ${index} of a ${classes}-class Otsu partition (Otsu, 1979) of ${fitted}`,
  },
  gmm: {
    needs: "histogram",
    load: async () => (await import("./thresholds/automatic.js")).automatic,
    describe: ({ components, deviations }, { fitted }) =>
      `thresholded ${Math.abs(deviations)} standard deviations ${deviations < 0 ? "below" : "above"} the mean ` +
      `of the brightest of ${components} Gaussians fitted to ${fitted}`,
  },
  classifier: {
    needs: "model",
    load: async () => (await import("./models/detectors.js")).classifier,
    describe: (_, facts) => describeModel("a trained voxel classifier", facts),
  },
  onnx: {
    needs: "model",
    load: async () => (await import("./models/detectors.js")).onnx,
    describe: (_, facts) => describeModel("an ONNX model", facts),
  },
} satisfies { [Of in Method as Of["kind"]]: { [Needs in Need]: Entry<Of, Needs> }[Need] };

export type NeedByKind = { [Kind in Method["kind"]]: (typeof METHODS)[Kind]["needs"] };

export type MethodNeeding<Needs extends Need> = {
  [Of in Method as Of["kind"]]: NeedByKind[Of["kind"]] extends Needs ? Of : never;
}[Method["kind"]];

/** Returns a method's entry. Its code has `fit` or `predict` where the method's type says that it needs one. */
export function entryFor<Of extends Method>(method: Of): Entry<Of, NeedByKind[Of["kind"]]> {
  return METHODS[method.kind] as unknown as Entry<Of, NeedByKind[Of["kind"]]>;
}
