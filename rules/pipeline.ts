// The lightsheet pipeline. Each stage is a file here that says which files come from which, and a folder of steps/ that
// does the work.
import { colocalization } from "./colocalization.js";
import { correction } from "./correction.js";
import { exporting } from "./exports.js";
import { group } from "./group.js";
import { input } from "./input.js";
import { mri } from "./mri.js";
import { neurons } from "./neurons.js";
import { regions } from "./regions.js";
import { registration } from "./registration.js";
import { reports } from "./reports.js";
import { segmentation } from "./segmentation.js";
import { stitching } from "./stitching.js";
import type { Stage } from "./support/stage.js";
import { vessels } from "./vessels.js";

export const STAGES: readonly Stage[] = [
  input,
  stitching,
  registration,
  mri,
  correction,
  segmentation,
  regions,
  colocalization,
  vessels,
  neurons,
  group,
  exporting,
  reports,
];
