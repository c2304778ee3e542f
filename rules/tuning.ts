import { type Rule, rule } from "../runner/index.js";
import { FILES, fileOf } from "./files.js";
import { sampleInput, templateInput } from "./inputs.js";
import { inMemory } from "./sizes.js";
import { step } from "./step.js";
import { channelOf, type Study } from "./study.js";

const THREADS = 4;
/** The trials run on copies of a bounded size, so this does not grow with the scan. */
const TRIALS_MB = 512;

export function tuningRules(study: Study): Rule[] {
  const tuned = [...study.scans.values()].flatMap((scan) => (study.stains.length > 0 ? scan.segmented : scan.channels));
  return [
    rule({
      name: "all_tune_n4",
      description: "A comparison of N4's settings for each scan and stain, and the one to use",
      input: { files: [FILES.description, FILES.n4Recommendation] },
    }),
    rule({
      name: "compare_n4_settings",
      description: "Try a grid of spline spacings and iterations on a stain",
      input: (wildcards) => {
        const channel = channelOf(study, wildcards);
        return {
          small: fileOf(FILES.small, channel.wildcards),
          brainMask: sampleInput(study, wildcards).brainMask,
          ...templateInput(study, channel),
        };
      },
      output: { page: `${FILES.n4Tuning}.html`, figures: `${FILES.n4Tuning}.json` },
      params: (wildcards) => ({ scan: wildcards.scan, stain: channelOf(study, wildcards).stain }),
      threads: THREADS,
      resources: (wildcards) => ({ mem_mb: TRIALS_MB + Number(inMemory(study).resources(wildcards).mem_mb) }),
      ...step("correction/tune-n4", 1),
    }),
    rule({
      name: "recommend_n4",
      description: "Choose one N4 setting for each stain, across the scans",
      input: () => ({ figures: tuned.map(({ wildcards }) => fileOf(`${FILES.n4Tuning}.json`, wildcards)) }),
      output: { config: FILES.n4Recommendation },
      ...step("correction/recommend-n4", 1),
    }),
  ];
}
