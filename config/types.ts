import type { ExportSettings } from "./exports.js";
import type { GroupStatistics } from "./group.js";
import type { ColocalizationSettings, FittingSettings, ObjectSettings } from "./objects.js";
import type { NamedMethod } from "./seg-method.js";
import type { ModelSettings } from "./seg-model.js";
import type { Selection } from "./selection.js";
import type { StitchingSettings } from "./stitching.js";
import type { TracingSettings } from "./tracing.js";
import type { VesselSettings } from "./vessels.js";

export type Triple = readonly [number, number, number];

export type SegMethod =
  | { readonly kind: "fixed"; readonly threshold: number }
  | { readonly kind: "classifier" | "onnx" }
  | { readonly kind: "gmm"; readonly components: number; readonly deviations: number }
  /** The `index`-th of `classes` − 1 thresholds, counting from 1. */
  | { readonly kind: "otsu"; readonly classes: number; readonly index: number };

export type Correction =
  | { readonly method: "none" }
  | { readonly method: "gaussian"; readonly sigmaMm?: number }
  | { readonly method: "n4"; readonly splineSpacingMm?: number; readonly iterations?: number };

/** How one stain is segmented, with nothing left to fall back on. */
export interface StainSettings extends NamedMethod {
  /** As the config spells it. */
  readonly name: string;
  /** Where seg_method lists several. */
  readonly furtherMethods?: readonly NamedMethod[];
  readonly fitting?: FittingSettings;
  readonly model?: ModelSettings;
  readonly correction: Correction;
  readonly minArea: number;
  readonly objects?: ObjectSettings;
  readonly tracing?: TracingSettings;
  readonly exclusionMasks?: Readonly<Record<string, string>>;
  readonly removeEdgeObjects: boolean;
  readonly correctsOffset: boolean;
}

export interface Atlas {
  readonly name: string;
  readonly dseg: string;
  readonly tsv: string;
}

/** Paths are absolute, and exist. */
export interface Template {
  readonly name: string;
  readonly anat: string;
  readonly mask?: string;
  /** Stains that have a template image of their own. */
  readonly stains: readonly { readonly name: string; readonly path: string }[];
  readonly atlases: readonly Atlas[];
}

export interface ContrastSettings {
  readonly column: string;
  readonly values?: readonly string[];
  /** Where it was set, for messages. */
  readonly origin: string;
}

export interface Config {
  readonly selection: Selection;
  readonly template: Template;
  readonly templateCrop?: "left" | "right";
  /** Three letters, or "auto". */
  readonly orientation?: string;
  readonly stainsForRegistration: readonly string[];
  readonly registrationLevel: number | "auto";
  readonly segmentationLevel: number;
  readonly stitching: StitchingSettings;
  /** The jobs that each full-resolution pass over a stain is split into. */
  readonly slabs: number | "auto";
  readonly colocalization: ColocalizationSettings;
  readonly stains: readonly StainSettings[];
  readonly vessels: VesselSettings;
  readonly contrast?: ContrastSettings;
  readonly statistics: GroupStatistics;
  readonly groupLabel: string;
  readonly exports: ExportSettings;
  /** In µm. */
  readonly resampleResolution: number;
  /** What finds the brain in an MRI. Absent unless register_to_mri is on. */
  readonly mriTemplate?: Pick<Template, "anat" | "mask">;
}
