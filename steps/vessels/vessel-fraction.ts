import { copyFileSync } from "node:fs";
import type { StepJob } from "../../runner/index.js";

/** The map's name has another level than the mask's, so the job that made both could not give it that name. */
export default function publishFraction({ input, output }: StepJob<{ fraction: string }, { fraction: string }>): void {
  copyFileSync(input.fraction, output.fraction);
}
