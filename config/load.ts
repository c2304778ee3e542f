// Makes one typed value of all settings. layers.ts looks keys up, and each other file resolves one topic.
import { ConfigError } from "./errors.js";
import { resolveExports } from "./exports.js";
import { resolveGroupStatistics } from "./group.js";
import type { Layers, Setting } from "./layers.js";
import { resolveColocalization } from "./objects.js";
import { resolveSelection, stainsToSegment } from "./selection.js";
import { type ConfigText, readLayers } from "./sources.js";
import { resolveStain } from "./stain.js";
import { stainKey } from "./stain-names.js";
import { resolveStitching } from "./stitching.js";
import { chosenMriTemplate, resolveMriTemplate, resolveTemplate } from "./template.js";
import type { Config, ContrastSettings } from "./types.js";
import { resolveVessels } from "./vessels.js";

export interface ConfigSources {
  /** Later files win. */
  readonly files: readonly ConfigText[];
  /** The words after `-C`, which win over the files. */
  readonly overrides: readonly string[];
  readonly warn: (text: string) => void;
}

function resolveContrast(layers: Layers): ContrastSettings | undefined {
  const column = layers.find("contrast_column");
  const values = layers.find("contrast_values");
  if (column?.value) return { column: column.value, values: values?.value?.map(String), origin: column.origin };
  if (column || !values?.value) return undefined;
  throw new ConfigError(`${values.origin}: contrast_values needs contrast_column, the column of participants.tsv.`);
}

function resolveLevels(layers: Layers): Pick<Config, "registrationLevel" | "segmentationLevel"> {
  const { value: registrationLevel, origin } = layers.get("registration_level");
  const segmentationLevel = layers.get("segmentation_level").value;
  if (registrationLevel === "auto" || registrationLevel >= segmentationLevel)
    return { registrationLevel, segmentationLevel };
  throw new ConfigError(
    `${origin}: registration_level ${registrationLevel} is finer than segmentation_level ${segmentationLevel}. Raise it, or set it to auto.`,
  );
}

/** The templates that the settings choose without giving their image, and the names of those that they define. */
export function templatesElsewhere(sources: Omit<ConfigSources, "warn">): {
  wanted: Setting<string>[];
  defined: string[];
} {
  const layers = readLayers(sources.files, sources.overrides);
  const defined = layers.namesUnder("templates").filter((name) => layers.find("templates", name, "anat"));
  const chosen = [layers.find("template"), chosenMriTemplate(layers)].filter((setting) => setting !== undefined);
  return { wanted: chosen.filter(({ value }) => !defined.includes(value)), defined };
}

export function resolveStains(layers: Layers, warn: ConfigSources["warn"]): Config["stains"] {
  const stains = new Map(stainsToSegment(layers).map((name) => [stainKey(name), name]));
  return [...stains.values()].map((name) => resolveStain(layers, name, warn));
}

/** Checks every source against the schema and makes one typed value of them. */
export function loadConfig({ files, overrides, warn }: ConfigSources): Config {
  const layers = readLayers(files, overrides);
  for (const note of layers.notes) warn(note);
  return {
    selection: resolveSelection(layers),
    stains: resolveStains(layers, warn),
    vessels: resolveVessels(layers),
    template: resolveTemplate(layers),
    templateCrop: layers.find("template_crop")?.value ?? undefined,
    orientation: layers.find("orientation")?.value,
    stainsForRegistration: layers.get("stains_for_reg").value.map(String),
    ...resolveLevels(layers),
    stitching: resolveStitching(layers),
    slabs: layers.get("slabs").value,
    colocalization: resolveColocalization(layers),
    contrast: resolveContrast(layers),
    statistics: resolveGroupStatistics(layers),
    groupLabel: String(layers.get("group_stats_label").value),
    exports: resolveExports(layers),
    resampleResolution: layers.get("resample_resolution").value,
    mriTemplate: resolveMriTemplate(layers),
  };
}
