// Every step, for the rules. Only the steps' types are imported, so that planning loads no imaging code.

/** `run` exists for the compiler alone, which checks each rule against it. */
interface Step<Run> {
  readonly version: number;
  readonly run?: Run;
}

/** Raise a step's version when its results change: that, and nothing else, makes an upgrade rerun its jobs. */
function version<Module extends { default: unknown }>(version: number): Step<Module["default"]> {
  return { version };
}

export const STEPS = {
  "input/convert": version<typeof import("./input/convert.js")>(1),
  "input/describe-dataset": version<typeof import("./input/describe-dataset.js")>(2),
  "input/downsample": version<typeof import("./input/downsample.js")>(1),
  "input/import-atlas": version<typeof import("./input/import-atlas.js")>(2),
  "input/itksnap-labels": version<typeof import("./input/itksnap-labels.js")>(1),

  "stitching/fuse": version<typeof import("./stitching/fuse.js")>(1),
  "stitching/fuse-part": version<typeof import("./stitching/fuse-part.js")>(1),
  "stitching/stitch": version<typeof import("./stitching/stitch.js")>(2),

  "registration/brain-mask": version<typeof import("./registration/brain-mask.js")>(1),
  "registration/channel-offset": version<typeof import("./registration/channel-offset.js")>(1),
  "registration/find-orientation": version<typeof import("./registration/find-orientation.js")>(1),
  "registration/parcellate": version<typeof import("./registration/parcellate.js")>(2),
  "registration/register": version<typeof import("./registration/register.js")>(1),

  "mri/combine-mris": version<typeof import("./mri/combine-mris.js")>(1),
  "mri/mri-brain-mask": version<typeof import("./mri/mri-brain-mask.js")>(1),
  "mri/mri-to-template": version<typeof import("./mri/mri-to-template.js")>(1),
  "mri/register-mri": version<typeof import("./mri/register-mri.js")>(1),

  "correction/bias-field": version<typeof import("./correction/bias-field.js")>(1),
  "correction/recommend-n4": version<typeof import("./correction/recommend-n4.js")>(1),
  "correction/tune-n4": version<typeof import("./correction/tune-n4.js")>(1),
  "correction/write-corrected": version<typeof import("./correction/write-corrected.js")>(1),

  "segmentation/draw-slab": version<typeof import("./segmentation/draw-slab.js")>(1),
  "segmentation/histogram": version<typeof import("./segmentation/histogram.js")>(1),
  "segmentation/join-slabs": version<typeof import("./segmentation/join-slabs.js")>(1),
  "segmentation/probability": version<typeof import("./segmentation/probability.js")>(1),
  "segmentation/segment": version<typeof import("./segmentation/segment.js")>(2),
  "segmentation/segment-slab": version<typeof import("./segmentation/segment-slab.js")>(1),
  "segmentation/threshold": version<typeof import("./segmentation/threshold.js")>(2),

  "regions/density-maps": version<typeof import("./regions/density-maps.js")>(1),
  "regions/locate-objects": version<typeof import("./regions/locate-objects.js")>(1),
  "regions/merge-objects": version<typeof import("./regions/merge-objects.js")>(2),
  "regions/merge-regions": version<typeof import("./regions/merge-regions.js")>(1),
  "regions/region-stats": version<typeof import("./regions/region-stats.js")>(1),

  "colocalization/coloc-regions": version<typeof import("./colocalization/coloc-regions.js")>(1),
  "colocalization/colocalize": version<typeof import("./colocalization/colocalize.js")>(1),

  "vessels/objects-to-vessels": version<typeof import("./vessels/objects-to-vessels.js")>(1),
  "vessels/segment-vessels": version<typeof import("./vessels/segment-vessels.js")>(1),
  "vessels/vessel-distance": version<typeof import("./vessels/vessel-distance.js")>(1),
  "vessels/vessel-fraction": version<typeof import("./vessels/vessel-fraction.js")>(1),
  "vessels/vessel-graph": version<typeof import("./vessels/vessel-graph.js")>(1),
  "vessels/vessel-stats": version<typeof import("./vessels/vessel-stats.js")>(1),

  "neurons/neuron-stats": version<typeof import("./neurons/neuron-stats.js")>(1),
  "neurons/neurons-to-template": version<typeof import("./neurons/neurons-to-template.js")>(1),
  "neurons/trace-neurons": version<typeof import("./neurons/trace-neurons.js")>(1),

  "group/all-subjects": version<typeof import("./group/all-subjects.js")>(2),
  "group/compare-groups": version<typeof import("./group/compare-groups.js")>(2),
  "group/group-heatmap": version<typeof import("./group/group-heatmap.js")>(1),
  "group/group-images": version<typeof import("./group/group-images.js")>(1),
  "group/group-means": version<typeof import("./group/group-means.js")>(1),
  "group/group-stats": version<typeof import("./group/group-stats.js")>(2),
  "group/pool-counts": version<typeof import("./group/pool-counts.js")>(1),
  "group/pool-objects": version<typeof import("./group/pool-objects.js")>(1),

  "exports/crop-regions": version<typeof import("./exports/crop-regions.js")>(1),
  "exports/cut-patches": version<typeof import("./exports/cut-patches.js")>(1),
  "exports/parcellate-fullres": version<typeof import("./exports/parcellate-fullres.js")>(1),
  "exports/place-patches": version<typeof import("./exports/place-patches.js")>(1),
  "exports/resample": version<typeof import("./exports/resample.js")>(1),

  "reports/group-page": version<typeof import("./reports/group-page.js")>(2),
  "reports/index-page": version<typeof import("./reports/index-page.js")>(2),
  "reports/registration-page": version<typeof import("./reports/registration-page.js")>(2),
  "reports/subject-page": version<typeof import("./reports/subject-page.js")>(2),

  "shared/paint-regions": version<typeof import("./shared/paint-regions.js")>(1),
  "shared/store-masks": version<typeof import("./shared/store-masks.js")>(1),
  "shared/warp-image": version<typeof import("./shared/warp-image.js")>(1),
} as const;

export type StepName = keyof typeof STEPS;

/** What a step's function is called with. */
export type JobOf<Name extends StepName> = Parameters<NonNullable<(typeof STEPS)[Name]["run"]>>[0];

export function stepModule(name: StepName): URL {
  return new URL(`./${name}.js`, import.meta.url);
}
