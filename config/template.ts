import { existsSync } from "node:fs";
import { nearestWord } from "../schemas/nearest.js";
import { ConfigError } from "./errors.js";
import { type Layers, pathOf, type Setting } from "./layers.js";
import type { Atlas, Template } from "./types.js";

const EXAMPLE = `Choose one from "wf template list", or give your own files in a YAML file passed with --configfile:
  template: allen
  templates:
    allen:
      anat: template.nii.gz
      atlases:
        all: { dseg: annotation.nii.gz, tsv: labels.tsv }`;

type FileKeys =
  | ["templates", string, "anat" | "mask"]
  | ["templates", string, "stains", string]
  | ["templates", string, "atlases", string, "dseg" | "tsv"];

function existingFile(layers: Layers, ...keys: FileKeys): string {
  const setting = layers.find(...keys);
  if (!setting) {
    const above = keys.slice(0, -1);
    throw new ConfigError(`${layers.at(above)?.origin}: ${above.join(".")} needs "${keys.at(-1)}", a file's path.`);
  }
  const path = pathOf(setting);
  if (existsSync(path)) return path;
  throw new ConfigError(
    `${setting.origin}: ${keys.join(".")} names ${path}, which does not exist. ` +
      "A relative path starts from the file that holds it.",
  );
}

function requireKnown(kind: string, name: string, known: readonly string[], { origin }: Setting<unknown>): void {
  if (known.includes(name)) return;
  const advice = known.length > 0 ? `Did you mean "${nearestWord(name, known)}"?` : EXAMPLE;
  throw new ConfigError(`${origin}: there is no ${kind} "${name}". ${advice}`);
}

function resolveAtlases(layers: Layers, template: string): Atlas[] {
  const keys = ["templates", template, "atlases"] as const;
  const known = layers.namesUnder(...keys);
  if (known.length === 0) {
    const origin = layers.find("templates", template)?.origin;
    throw new ConfigError(`${origin}: the template "${template}" has no atlases, so no regions. ${EXAMPLE}`);
  }
  const chosen = layers.find("atlas_segs");
  return (chosen?.value ?? known).map((name) => {
    if (chosen) requireKnown("atlas", name, known, chosen);
    return { name, dseg: existingFile(layers, ...keys, name, "dseg"), tsv: existingFile(layers, ...keys, name, "tsv") };
  });
}

function imagesOf(layers: Layers, name: string): Pick<Template, "anat" | "mask"> {
  return {
    anat: existingFile(layers, "templates", name, "anat"),
    mask: layers.find("templates", name, "mask") && existingFile(layers, "templates", name, "mask"),
  };
}

export function chosenMriTemplate(layers: Layers): Setting<string> | undefined {
  return layers.get("register_to_mri").value ? layers.get("template_mri") : undefined;
}

export function resolveMriTemplate(layers: Layers): Pick<Template, "anat" | "mask"> | undefined {
  const chosen = chosenMriTemplate(layers);
  if (!chosen) return undefined;
  requireKnown("template", chosen.value, layers.namesUnder("templates"), chosen);
  return imagesOf(layers, chosen.value);
}

export function resolveTemplate(layers: Layers): Template {
  const chosen = layers.find("template");
  const all = layers.namesUnder("templates");
  const known = chosen || all.length === 1 ? all : all.filter((name) => name !== layers.get("template_mri").value);
  if (chosen) requireKnown("template", chosen.value, known, chosen);
  else if (known.length === 0) {
    const start = "If you have no config yet, write one with: wf config init DATASET -o config.yaml";
    throw new ConfigError(`No template is set to register the scans to. ${EXAMPLE}\n${start}`);
  } else if (known.length > 1) {
    throw new ConfigError(`${layers.get("templates").origin}: set "template" to one of ${known.join(", ")}.`);
  }
  const name = chosen?.value ?? known[0];
  return {
    name,
    ...imagesOf(layers, name),
    stains: layers
      .namesUnder("templates", name, "stains")
      .map((stain) => ({ name: stain, path: existingFile(layers, "templates", name, "stains", stain) })),
    atlases: resolveAtlases(layers, name),
  };
}
