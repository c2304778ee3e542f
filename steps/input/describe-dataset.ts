import { writeFileSync } from "node:fs";
import { writeJson } from "../../imaging/io/tables/text.js";
import type { StepJob } from "../../runner/index.js";

/** What an output folder was made from, and by which version of spimflow. */
export interface Provenance {
  readonly version: string;
  /** The dataset's address, or its path from the output folder, which stays true when both move. */
  readonly link: string;
  /** The name and the DOI come from the dataset's own description. */
  readonly name?: string;
  readonly doi?: string;
}

/** This is raised when a released file of the output folder changes its name or meaning. */
const OUTPUT_FORMAT_VERSION = 1;

/** BIDS has no names yet for derivatives of microscopy, and asks that files beyond its own be listed. */
const BEYOND_BIDS: readonly string[] = [
  ...["/work", "/group", "/qc", "/tpl-*", "*.html"],
  ...["seg", "xfm", "parc", "tabular", "featuremap", "vessels", "qc", "anat"].map((folder) => `/sub-*/**/${folder}`),
  ...["*_level-*", "*_space-*"],
];

type Job = StepJob<unknown, { description: string; ignored: string }, Provenance>;

/** Marks the output folder as a BIDS derivative. */
export default async function describeDataset({ output, params: { version, link, name, doi } }: Job): Promise<void> {
  writeJson(output.description, {
    Name: name ? `spimflow results of ${name}` : "spimflow results",
    BIDSVersion: "1.10.0",
    DatasetType: "derivative",
    GeneratedBy: [
      {
        Name: "spimflow",
        Version: version,
        Description: "Registration, segmentation and statistics by region. wf why FILE tells how a file was made.",
      },
    ],
    SourceDatasets: [{ URL: "bids:raw:", DOI: doi }],
    DatasetLinks: { raw: link },
    SpimflowFormatVersion: OUTPUT_FORMAT_VERSION,
  });
  writeFileSync(output.ignored, `${BEYOND_BIDS.join("\n")}\n`);
}
