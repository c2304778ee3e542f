import type { RegionChoice } from "../config/exports.js";
import type { Atlas } from "../config/types.js";
import { directory, type Rule, rule, type Wildcards } from "../runner/index.js";
import { unknownWords } from "../steps/exports/chosen-regions.js";
import { TargetError } from "./errors.js";
import { FILES, fileOf } from "./files.js";
import { writing } from "./full-resolution.js";
import { sampleInput, scanInput } from "./inputs.js";
import { inMemory } from "./sizes.js";
import { step } from "./step.js";
import { atlasOf, type Channel, channelOf, requireSettings, type Study, scanOf, segmentedOf } from "./study.js";

const USUAL_ATLAS = "coarse";
/** A patch as it is read, and as it is written. */
const BYTES_PER_PATCH_VOXEL = 16;

/** Those that were named; else the usual one, or the first that has every region asked for. */
function atlasesFor({ config }: Study, { atlases: named, labels }: RegionChoice): string[] {
  const known = config.template.atlases.toSorted((a, b) => +(b.name === USUAL_ATLAS) - +(a.name === USUAL_ATLAS));
  const atlasNamed = (name: string): Atlas => {
    const atlas = known.find((own) => own.name === name);
    if (atlas) return atlas;
    throw new TargetError(
      `${named?.origin}: this run has no atlas "${name}". Choose from ${known.map((own) => own.name).join(", ")}, or add it to atlas_segs.`,
    );
  };
  const candidates = named?.value.map(atlasNamed) ?? known;
  if (!labels) return (named ? candidates : known.slice(0, 1)).map(({ name }) => name);
  const lacking = candidates.map(({ tsv }) => unknownWords(tsv, labels.value));
  const unknown = labels.value.find((word) => lacking.every((words) => words.includes(word)));
  if (unknown !== undefined) {
    throw new TargetError(
      `${labels.origin}: no region has the name, abbreviation or id "${unknown}". They are listed in ` +
        `${candidates.map(({ tsv }) => tsv).join(" and ")}.`,
    );
  }
  const whole = named ? undefined : candidates.find((_, at) => lacking[at].length === 0);
  const used = whole ? [whole] : candidates.filter((_, at) => lacking[at].length < labels.value.length);
  return used.map(({ name }) => name);
}

function patchFiles(study: Study): string[] {
  const atlases = atlasesFor(study, study.config.exports.patches);
  const patterns = [...study.scans.values()].flatMap(({ channels, segmented }) => [
    ...(segmented.length > 0 ? segmented : channels).map((own) => [FILES.rawPatches, own.wildcards] as const),
    ...segmented.map((own) => [FILES.maskPatches, own.wildcards] as const),
    ...segmented
      .filter(({ settings }) => settings.correction.method !== "none")
      .map((own) => [FILES.correctedPatches, { ...own.wildcards, method: own.settings.correction.method }] as const),
  ]);
  return [
    ...new Set(atlases.flatMap((atlas) => patterns.map(([base, own]) => fileOf(`${base}.patches`, own, { atlas })))),
  ];
}

function cropFiles(study: Study): string[] {
  return atlasesFor(study, study.config.exports.crops).flatMap((atlas) =>
    [...study.scans.values()].map(({ wildcards }) => fileOf(FILES.crops, wildcards, { atlas })),
  );
}

function regionInput(study: Study, wildcards: Wildcards): { parcellation: string; tsv: string } {
  const own = { ...scanOf(study, wildcards).wildcards, atlas: atlasOf(study, wildcards).name };
  return { parcellation: fileOf(FILES.parcellation, own), tsv: fileOf(FILES.atlasTable, own) };
}

/** `source` gives the channel that is cut, and the further inputs of that kind of patch. */
function patchRule(
  study: Study,
  kind: string,
  base: string,
  source: (wildcards: Wildcards) => { channel: Channel; biasField?: string; mask?: string },
): Rule {
  const { segmentationLevel, exports } = study.config;
  const { size, asBytes } = exports.patches;
  const patchMb = Math.ceil((BYTES_PER_PATCH_VOXEL * size[0] * size[1] * size[2]) / 2 ** 20);
  return rule({
    name: `${kind}_patches`,
    description: `Cut a stain's ${kind} patches`,
    input: (wildcards) => {
      const { channel, biasField, mask } = source(wildcards);
      const brainMask = asBytes && !mask ? sampleInput(study, wildcards).brainMask : undefined;
      return { ...scanInput(study, channel), places: fileOf(FILES.patchPlaces, wildcards), biasField, mask, brainMask };
    },
    output: { patches: directory(`${base}.patches`), sidecar: `${base}.json` },
    params: (wildcards) => ({ scan: source(wildcards).channel.scan, segmentationLevel, size }),
    resources: (wildcards) => ({ mem_mb: Number(inMemory(study).resources(wildcards).mem_mb) + patchMb }),
    ...step("exports/cut-patches", 1),
  });
}

export function exportRules(study: Study): Rule[] {
  const { patches, crops } = study.config.exports;
  const filesOnDisk = (wildcards: Wildcards): string[] => [
    ...new Set(scanOf(study, wildcards).channels.flatMap(({ path }) => path ?? [])),
  ];
  return [
    rule({
      name: "all_spim_patches",
      description: "Seeded patches in each region: raw, corrected and mask",
      input: () => ({ files: patchFiles(study) }),
    }),
    rule({
      name: "all_imaris_crops",
      description: "Each region at full resolution, for Imaris",
      input: () => ({ files: cropFiles(study) }),
    }),
    rule({
      name: "place_patches",
      description: "Draw the centres of a scan's patches",
      input: (wildcards) => regionInput(study, wildcards),
      output: { places: FILES.patchPlaces },
      params: ({ atlas }) => ({ atlas, words: patches.labels?.value, count: patches.count, seed: patches.seed }),
      ...inMemory(study),
      ...step("exports/place-patches", 1),
    }),
    patchRule(study, "raw", FILES.rawPatches, (wildcards) => ({ channel: channelOf(study, wildcards) })),
    patchRule(study, "corrected", FILES.correctedPatches, (wildcards) => {
      const channel = segmentedOf(study, wildcards);
      requireSettings(wildcards, { method: channel.settings.correction.method });
      return { channel, biasField: fileOf(FILES.biasField, channel.wildcards) };
    }),
    patchRule(study, "mask", FILES.maskPatches, (wildcards) => ({
      channel: segmentedOf(study, wildcards),
      mask: fileOf(FILES.mask, wildcards),
    })),
    rule({
      name: "crop_regions",
      description: "Write the box around each region as an Imaris file",
      input: (wildcards) => ({
        scans: filesOnDisk(wildcards),
        orientation: scanInput(study, scanOf(study, wildcards).registered).orientation,
        ...regionInput(study, wildcards),
      }),
      output: { crops: directory(FILES.crops) },
      params: (wildcards) => {
        const { subject, channels } = scanOf(study, wildcards);
        return {
          prefix: `${subject}_seg-${wildcards.atlas}`,
          words: crops.labels?.value,
          channels: channels.map(({ stain, scan, path, wildcards: own }) => ({
            ...{ stain, label: own.stain, scan },
            file: path === undefined ? undefined : filesOnDisk(wildcards).indexOf(path),
          })),
        };
      },
      ...writing(study),
      ...step("exports/crop-regions", 1),
    }),
  ];
}
