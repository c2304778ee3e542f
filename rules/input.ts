// Input: bring the atlas and the scans into the forms that the other stages read.
import { FILES } from "./files.js";
import { SIZES } from "./support/sizes.js";
import { type Stage, stage } from "./support/stage.js";
import { perChannel, perStudy } from "./support/units.js";

export const input: Stage = stage("all_register", ({ config: { template }, provenance }) => [
  perStudy({
    name: "describe_dataset",
    description: "Mark the output folder as a BIDS derivative, and say what it was made from",
    step: "input/describe-dataset",
    output: { description: FILES.description, ignored: FILES.bidsIgnore },
    params: provenance,
    targets: ["all_register", "all_segment", "all_neurons", "all_vessels", "all_group", "all_tune_n4"],
  }),

  perStudy({
    name: "import_atlas",
    description: "Copy an atlas into the output, with a row for every label",
    step: "input/import-atlas",
    input: ({ atlas: { dseg, tsv } }) => ({ dseg, tsv, anat: template.anat, templateMask: template.mask }),
    output: { dseg: FILES.atlasLabels, tsv: FILES.atlasTable, midline: FILES.midline },
    size: SIZES.smallImages,
  }),

  perStudy({
    name: "itksnap_labels",
    description: "Write an atlas's regions as ITK-SNAP reads them",
    step: "input/itksnap-labels",
    input: { tsv: FILES.atlasTable },
    output: { labels: FILES.atlasForItkSnap },
  }),

  perChannel({
    name: "convert",
    description: "Copy a stain that is slow to read by blocks into OME-Zarr",
    step: "input/convert",
    input: ({ original }) => ({ scan: original.path }),
    output: { converted: FILES.converted },
    params: ({ original, channel }) => ({ scan: original.scan, stain: channel.stain }),
    size: SIZES.wholeScanByPlanes,
  }),

  perChannel({
    name: "downsample",
    description: "Average a stain down to a small, near-isotropic image",
    step: "input/downsample",
    input: ({ image }) => image,
    output: { small: FILES.small },
    params: ({ channel: { scan, level } }) => ({ scan, level }),
    size: SIZES.wholeScan,
  }),
]);
