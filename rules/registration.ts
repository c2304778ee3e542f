// Registration: find the brain, align it with the template, and bring the atlas to the scan.
import { FILES } from "./files.js";
import { SIZES } from "./support/sizes.js";
import { type Stage, stage } from "./support/stage.js";
import { perChannel, perScan, perStain } from "./support/units.js";

export const registration: Stage = stage("all_register", ({ config: { templateCrop } }) => [
  perScan({
    name: "find_orientation",
    description: "With orientation: auto, find how a scan lies",
    step: "registration/find-orientation",
    input: ({ channel, template }) => ({ scan: channel.path, ...template }),
    output: { orientation: FILES.orientation },
    params: ({ channel: { scan, level } }) => ({ scan, level, templateCrop }),
    size: SIZES.wholeScan,
    targets: [],
  }),

  perChannel({
    name: "brain_mask",
    description: "Tell the brain from the medium around it",
    step: "registration/brain-mask",
    input: ({ template }) => ({ small: FILES.small, ...template }),
    output: { mask: FILES.brainMask },
    size: SIZES.smallImages,
    when: ({ isReference }) => isReference,
  }),

  perScan({
    name: "register",
    description: "Align a scan with the template, in both directions",
    step: "registration/register",
    input: ({ sample, template }) => ({ ...sample, ...template }),
    output: {
      imagesToTemplate: FILES.imagesToTemplate,
      pointsToTemplate: FILES.pointsToTemplate,
      coverage: FILES.coverage,
      quality: FILES.registrationQuality,
    },
    params: { templateCrop },
    size: SIZES.registration,
  }),

  perStain({
    name: "channel_offset",
    description: "Measure how far a stain lies from the channel that is registered",
    step: "registration/channel-offset",
    input: ({ sample }) => ({ ...sample, stain: FILES.small }),
    output: { offset: FILES.offset },
    params: ({ channel, scan, settings }) => ({
      stain: channel.stain,
      reference: scan.registered.stain,
      corrected: settings.correctsOffset,
    }),
    size: SIZES.imageFit,
    targets: ["all_segment"],
    when: ({ isReference }) => !isReference,
  }),

  perChannel({
    name: "image_to_template",
    description: "Bring a stain's small image to the template",
    step: "shared/warp-image",
    input: ({ offset }) => ({ image: FILES.small, offset, field: FILES.imagesToTemplate }),
    output: { warped: FILES.smallInTemplate },
    size: SIZES.smallImages,
  }),

  perScan({
    name: "parcellate",
    description: "Bring an atlas to a scan, and measure its regions there",
    step: "registration/parcellate",
    input: () => ({
      dseg: FILES.atlasLabels,
      tsv: FILES.atlasTable,
      midline: FILES.midline,
      coverage: FILES.coverage,
      pointsToTemplate: FILES.pointsToTemplate,
    }),
    output: {
      parcellation: FILES.parcellation,
      volumes: FILES.regionVolumes,
      zones: FILES.zones,
      zonesInTemplate: FILES.zonesInTemplate,
      extents: FILES.zoneExtents,
    },
    size: SIZES.smallImages,
  }),
]);
