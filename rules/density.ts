import { expand, type Rule, rule } from "../runner/index.js";
import { METRICS } from "../steps/shared/metrics.js";
import { FILES, fileOf } from "./files.js";
import { offsetInput } from "./inputs.js";
import { inMemory } from "./sizes.js";
import { step } from "./step.js";
import { type Study, segmentedOf } from "./study.js";

export function densityRules(study: Study): Rule[] {
  return [
    rule({
      name: "locate_objects",
      description: "Take each object to the template, and count them there",
      input: (wildcards) => {
        const channel = segmentedOf(study, wildcards);
        return {
          objects: fileOf(FILES.objects, channel.wildcards),
          ...offsetInput(study, channel),
          pointsToTemplate: fileOf(FILES.pointsToTemplate, wildcards),
          anat: study.config.template.anat,
        };
      },
      output: { located: FILES.locatedObjects, counts: FILES.countsInTemplate },
      ...inMemory(study),
      ...step("regions/locate-objects", 1),
    }),
    rule({
      name: "density_maps",
      description: "Map a stain's counts and field fraction",
      input: (wildcards) => {
        const own = segmentedOf(study, wildcards).wildcards;
        return { objects: fileOf(FILES.objects, own), fraction: fileOf(FILES.fraction, own) };
      },
      output: { counts: FILES.counts, fraction: FILES.fieldFraction },
      ...inMemory(study),
      ...step("regions/density-maps", 1),
    }),
    rule({
      name: "fraction_to_template",
      description: "Bring a stain's field fraction to the template",
      input: (wildcards) => ({
        image: fileOf(FILES.fieldFraction, wildcards),
        ...offsetInput(study, segmentedOf(study, wildcards)),
        field: fileOf(FILES.imagesToTemplate, wildcards),
      }),
      output: { warped: FILES.fieldFractionInTemplate },
      ...inMemory(study),
      ...step("shared/warp-image", 1),
    }),
    rule({
      name: "feature_maps",
      description: "Paint a stain's regional measures onto the atlas",
      input: (wildcards) => ({
        table: fileOf(`${FILES.regionsOfStain}.tsv`, segmentedOf(study, wildcards).wildcards, wildcards),
        dseg: fileOf(FILES.atlasLabels, wildcards),
      }),
      output: { maps: expand(FILES.featureMap, { metric: METRICS }, { allowMissing: true }) },
      params: { columns: METRICS },
      ...inMemory(study),
      ...step("shared/paint-regions", 1),
    }),
  ];
}
