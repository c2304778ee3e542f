import { type Rule, rule } from "../runner/index.js";
import { FILES } from "./files.js";
import { step } from "./step.js";
import type { Study } from "./study.js";

export function provenanceRules({ provenance }: Study): Rule[] {
  return [
    rule({
      name: "describe_dataset",
      description: "Mark the output folder as a BIDS derivative, and say what it was made from",
      output: { description: FILES.description, ignored: FILES.bidsIgnore },
      params: provenance,
      ...step("input/describe-dataset", 2),
    }),
    rule({
      name: "itksnap_labels",
      description: "Write an atlas's regions as ITK-SNAP reads them",
      input: { tsv: FILES.atlasTable },
      output: { labels: FILES.atlasForItkSnap },
      ...step("input/itksnap-labels", 1),
    }),
  ];
}
