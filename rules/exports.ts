// Exports, all on request: patches and crops of regions, stains in the template, and the atlas at full resolution.
import type { RegionChoice } from "../config/exports.js";
import { FILES } from "./files.js";
import { TargetError } from "./support/errors.js";
import { exportAtlases } from "./support/export-atlases.js";
import { SIZES } from "./support/sizes.js";
import { type Stage, stage } from "./support/stage.js";
import { type ChannelUnit, type Choices, perChannel, perScan, perStain } from "./support/units.js";

/** A name such as res-2p5um asks for voxels of 2.5 µm. */
function micrometresAsked({ wildcards }: ChannelUnit): number {
  const micrometres = Number(wildcards.resolution.replace("p", "."));
  if (micrometres > 0) return micrometres;
  throw new TargetError("The voxel size in a name such as res-25um must be above 0.");
}

function filesOnDisk({ scan }: ChannelUnit): string[] {
  return [...new Set(scan.channels.flatMap(({ path }) => path ?? []))];
}

export const exporting: Stage = stage("all_spim_patches", ({ config }) => {
  const { segmentationLevel, resampleResolution } = config;
  const { patches, crops } = config.exports;

  /** Choosing the atlases reads their tables, so it waits until a target asks. */
  const eachAtlasOf = (choice: RegionChoice): (() => Choices) => {
    let atlas: string[] | undefined;
    return () => {
      atlas ??= exportAtlases(config, choice);
      return { atlas };
    };
  };

  const cutting = {
    step: "exports/cut-patches",
    params: ({ channel }: ChannelUnit) => ({ scan: channel.scan, segmentationLevel, size: patches.size }),
    size: SIZES.patches,
    each: eachAtlasOf(patches),
  } as const;

  const resampling = {
    step: "exports/resample",
    input: ({ image, offset }: ChannelUnit) => ({ ...image, offset, field: FILES.imagesToTemplate }),
    params: (unit: ChannelUnit) => ({
      scan: unit.channel.scan,
      stain: unit.channel.stain,
      micrometres: micrometresAsked(unit),
    }),
    size: SIZES.wholeScanWritten,
  } as const;

  return [
    perScan({
      name: "place_patches",
      description: "Draw the centres of a scan's patches",
      step: "exports/place-patches",
      input: () => ({ parcellation: FILES.parcellation, tsv: FILES.atlasTable }),
      output: { places: FILES.patchPlaces },
      params: ({ atlas }) => ({
        atlas: atlas.name,
        words: patches.labels?.value,
        count: patches.count,
        seed: patches.seed,
      }),
      size: SIZES.smallImages,
      targets: [],
    }),

    perChannel({
      name: "raw_patches",
      description: "Cut a stain's raw patches",
      ...cutting,
      input: ({ image, brainMask }) => ({
        ...image,
        places: FILES.patchPlaces,
        brainMask: patches.asBytes ? brainMask : undefined,
      }),
      output: FILES.rawPatches,
      when: ({ channel, hasStains }) => "settings" in channel || !hasStains,
    }),

    perStain({
      name: "corrected_patches",
      description: "Cut a stain's corrected patches",
      ...cutting,
      input: ({ signal, brainMask }) => ({
        ...signal,
        places: FILES.patchPlaces,
        brainMask: patches.asBytes ? brainMask : undefined,
      }),
      output: FILES.correctedPatches,
      when: ({ isCorrected }) => isCorrected,
    }),

    perStain({
      name: "mask_patches",
      description: "Cut a stain's mask patches",
      ...cutting,
      input: ({ image }) => ({ ...image, places: FILES.patchPlaces, mask: FILES.mask }),
      output: FILES.maskPatches,
    }),

    perScan({
      name: "crop_regions",
      description: "Write the box around each region as an Imaris file",
      step: "exports/crop-regions",
      input: (unit) => ({
        scans: filesOnDisk(unit),
        orientation: unit.image.orientation,
        parcellation: FILES.parcellation,
        tsv: FILES.atlasTable,
      }),
      output: { crops: FILES.crops },
      params: (unit) => ({
        prefix: `${unit.scan.subject}_seg-${unit.atlas.name}`,
        words: crops.labels?.value,
        channels: unit.scan.channels.map(({ stain, scan, path, wildcards }) => ({
          stain,
          label: wildcards.stain,
          scan,
          file: path === undefined ? undefined : filesOnDisk(unit).indexOf(path),
        })),
      }),
      size: SIZES.wholeScanWritten,
      targets: ["all_imaris_crops"],
      each: eachAtlasOf(crops),
    }),

    perChannel({
      name: "resample",
      description: "Bring a stain to the template at a chosen resolution",
      ...resampling,
      output: { resampled: FILES.resampled },
      targets: ["all_resampled"],
      each: () => ({ resolution: [String(resampleResolution).replace(".", "p")] }),
    }),

    perChannel({
      name: "resample_as_nifti",
      description: "The same, as one NIfTI file",
      ...resampling,
      output: { resampled: FILES.resampledAsNifti },
      targets: [],
    }),

    perScan({
      name: "parcellate_fullres",
      description: "Bring an atlas to a scan's full resolution",
      step: "exports/parcellate-fullres",
      input: ({ image }) => ({
        ...image,
        zonesInTemplate: FILES.zonesInTemplate,
        tsv: FILES.atlasTable,
        pointsToTemplate: FILES.pointsToTemplate,
      }),
      output: { parcellation: FILES.fullParcellation },
      params: ({ channel, atlas }) => ({ scan: channel.scan, atlas: atlas.name }),
      size: SIZES.wholeScanWritten,
      targets: ["all_fullres_parcellation"],
    }),
  ];
});
