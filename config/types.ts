import type { RawConfig } from "../schemas/config.generated.js";
import type { ExportSettings } from "./exports.js";
import type { GroupStatistics } from "./group.js";
import type { ColocalizationSettings, ObjectSettings } from "./objects.js";
import type { NamedMethod } from "./seg-method.js";
import type { FittingSettings, ModelSettings } from "./segmentation.js";
import type { Selection } from "./selection.js";
import type { StitchingSettings } from "./stitching.js";
import type { TracingSettings } from "./tracing.js";
import type { VesselSettings } from "./vessels.js";

export type Triple = readonly [number, number, number];

/** What the schema allows under one stain. */
export type StainConfig = NonNullable<NonNullable<RawConfig["stain_defaults"]>[string]>;

/** Every list of keys that leads to a value in `Mapping`. */
export type KeyPath<Mapping> = Mapping extends readonly unknown[]
  ? never
  : Mapping extends object
    ? { [Key in keyof Mapping & string]-?: [Key] | [Key, ...KeyPath<Mapping[Key]>] }[keyof Mapping & string]
    : never;

/** The value that `Keys` lead to. */
export type ValueAt<Mapping, Keys> = Keys extends readonly [infer Key, ...infer Rest]
  ? Mapping extends object
    ? Key extends keyof Mapping
      ? ValueAt<Exclude<Mapping[Key], undefined>, Rest>
      : never
    : never
  : Mapping;

type CamelCase<Key> = Key extends `${infer Head}_${infer Rest}` ? `${Head}${Capitalize<CamelCase<Rest>>}` : Key;

/** A mapping of the config, with its keys spelt as in code. */
export type CamelCased<Mapping> = { readonly [Key in keyof Mapping as CamelCase<Key>]: Readonly<Mapping[Key]> };

export type Correction =
  | { readonly method: "none" }
  | { readonly method: "gaussian"; readonly sigmaMm?: number }
  | { readonly method: "n4"; readonly splineSpacingMm?: number; readonly iterations?: number };

/** How an image is segmented, with nothing left to fall back on. */
export interface SegmentationSettings extends NamedMethod {
  /** The methods after the first, where seg_method lists several. */
  readonly furtherMethods?: readonly NamedMethod[];
  readonly fitting?: FittingSettings;
  readonly model?: ModelSettings;
  readonly correction: Correction;
  readonly minArea: number;
  readonly objects?: ObjectSettings;
  readonly removeEdgeObjects: boolean;
}

/** All that a run does with one stain. */
export interface StainSettings extends SegmentationSettings {
  /** The name is spelt as in the config. */
  readonly name: string;
  readonly tracing?: TracingSettings;
  readonly exclusionMasks?: Readonly<Record<string, string>>;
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
  /** Messages name this place as where it was set. */
  readonly origin: string;
}

export interface Config {
  readonly selection: Selection;
  readonly template: Template;
  readonly templateCrop?: NonNullable<RawConfig["template_crop"]>;
  /** The orientation is three letters, or "auto". */
  readonly orientation?: string;
  readonly stainsForRegistration: readonly string[];
  readonly registrationLevel: NonNullable<RawConfig["registration_level"]>;
  readonly segmentationLevel: number;
  readonly stitching: StitchingSettings;
  /** The jobs that each full-resolution pass over a stain is split into. */
  readonly slabs: NonNullable<RawConfig["slabs"]>;
  readonly colocalization: ColocalizationSettings;
  readonly stains: readonly StainSettings[];
  readonly vessels: VesselSettings;
  readonly contrast?: ContrastSettings;
  readonly statistics: GroupStatistics;
  readonly groupLabel: string;
  readonly exports: ExportSettings;
  /** The resolution is in µm. */
  readonly resampleResolution: number;
  /** This template finds the brain in an MRI. It is absent unless register_to_mri is on. */
  readonly mriTemplate?: Pick<Template, "anat" | "mask">;
}
