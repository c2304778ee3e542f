import { ConfigError } from "./errors.js";
import type { Stated } from "./group.js";
import type { Layers } from "./layers.js";
import { SPIMQUANT_DEFAULTS } from "./spimquant.js";

/** A condition on one entity of a file's name. Conditions on the same entity are alternatives. */
export interface EntityFilter {
  /** The entity is spelt as in file names, or is `suffix`, `extension` or `datatype`. */
  readonly entity: string;
  readonly method: "equals" | "match" | "search" | "required" | "none" | "any";
  readonly value: string;
}

/** Which of a dataset's files and channels are analysed. */
export interface Selection {
  /** A label that YAML read as a number has lost its leading zeros. */
  readonly included?: Stated<readonly (string | number)[]>;
  readonly excluded?: Stated<readonly (string | number)[]>;
  readonly spim?: Stated<readonly EntityFilter[]>;
  readonly mri?: Stated<readonly EntityFilter[]>;
  /** Each channel's stain, whatever sidecars and files say. */
  readonly staining?: readonly string[];
  readonly ignoredStains?: Stated<readonly string[]>;
  /** What chose the stains to segment: a key, or SPIMquant's default list, of which any may be absent. */
  readonly stainsFrom: "stain_defaults" | "stains_for_seg" | "no_segmentation" | "default";
}

const ENTITIES: Readonly<Record<string, readonly string[]>> = {
  sub: ["subject"],
  ses: ["session"],
  sample: [],
  acq: ["acquisition"],
  run: [],
  stain: ["staining"],
  chunk: [],
  rec: ["reconstruction"],
  ce: ["ceagent"],
  echo: [],
  part: [],
  desc: [],
  suffix: [],
  extension: ["ext"],
  datatype: [],
};

function parseFilter(word: string, origin: string): EntityFilter {
  const [, name, method, value, presence] =
    /^(\w+)(?:(?::(match|search))?=(.+)|:(required|none|any))$/s.exec(word) ?? [];
  if (!name) {
    throw new ConfigError(
      `${origin}: "${word}" is not a filter. Write entity=value, entity:match=REGEX, entity:search=REGEX, or ` +
        "entity:required, :none or :any.",
    );
  }
  const entity = Object.keys(ENTITIES).find((key) => key === name || ENTITIES[key].includes(name));
  if (!entity) throw new ConfigError(`${origin}: "${name}" is not one of ${Object.keys(ENTITIES).join(", ")}.`);
  try {
    if (method) new RegExp(value);
  } catch (error) {
    throw new ConfigError(`${origin}: in "${word}": ${(error as Error).message}.`);
  }
  return { entity, method: (method ?? presence ?? "equals") as EntityFilter["method"], value: value ?? "" };
}

function filtersOf(layers: Layers, key: "filter_spim" | "filter_mri"): Stated<EntityFilter[]> | undefined {
  const { value, origin } = layers.find(key) ?? {};
  return value && origin ? { value: value.map((word) => parseFilter(word, origin)), origin } : undefined;
}

function stainsFrom(layers: Layers): Selection["stainsFrom"] {
  if (layers.find("no_segmentation")?.value) return "no_segmentation";
  const listed = layers.find("stains_for_seg")?.value;
  if (listed === undefined) return "stain_defaults";
  return listed.join() === SPIMQUANT_DEFAULTS.stains_for_seg.join() ? "default" : "stains_for_seg";
}

/** The stains to segment, as the settings spell them. */
export function stainsToSegment(layers: Layers): string[] {
  if (stainsFrom(layers) === "no_segmentation") return [];
  return layers.find("stains_for_seg")?.value.map(String) ?? layers.namesUnder("stain_defaults");
}

export function resolveSelection(layers: Layers): Selection {
  const ignored = layers.find("ignore_stains");
  return {
    included: layers.find("participant_label"),
    excluded: layers.find("exclude_participant_label"),
    spim: filtersOf(layers, "filter_spim"),
    mri: filtersOf(layers, "filter_mri"),
    staining: layers.find("sample_staining")?.value.map(String),
    ignoredStains: ignored && { value: ignored.value.map(String), origin: ignored.origin },
    stainsFrom: stainsFrom(layers),
  };
}
