import { mkdirSync } from "node:fs";
import { join } from "node:path";
import type { TracingSettings } from "../../config/tracing.js";
import { type Affine, composeAffines, scaleAndShift, vec3 } from "../../imaging/core/geometry/affine.js";
import { micronSpacing } from "../../imaging/core/geometry/grid.js";
import { writeJson } from "../../imaging/io/tables/text.js";
import { type Cell, writeTsv } from "../../imaging/io/tables/write-tsv.js";
import { junkByRule } from "../../imaging/neurons/false-somas.js";
import { findForeground } from "../../imaging/neurons/foreground.js";
import { uniqueName } from "../../imaging/neurons/seeds.js";
import { SUMMARY_COLUMNS, summaryRow, treeName } from "../../imaging/neurons/summary.js";
import { writeSwc } from "../../imaging/neurons/swc.js";
import { Tracer } from "../../imaging/neurons/trace.js";
import type { StepJob } from "../../runner/index.js";
import { type ScanInput, type ScanParams, withScan } from "../shared/scan.js";

type Job = StepJob<
  ScanInput,
  { trees: string; about: string },
  { stain: string; scan: ScanParams; tracing: TracingSettings }
>;

export interface NeuronsFile {
  readonly Version: 1;
  readonly Threshold: number;
  readonly Somas: number;
  readonly Trees: number;
  /** This maps the µm of the trees to the scan's RAS mm. */
  readonly TreesToWorld: Affine;
}

/** Traces a stain's neurons from their somas, and writes each as an SWC file. */
export default async function traceNeurons(job: Job): Promise<void> {
  const { output, params } = job;
  await withScan(job, async (volume, pool) => {
    const options = { ...params.tracing, channel: params.scan.channel };
    const tracer = new Tracer(await findForeground(volume, options, pool), options, pool);
    const somas = await tracer.findSomas();
    if (somas.length === 0)
      job.warn(`No soma was found in ${params.stain}. If it has some, lower its trace.open_steps.`);
    mkdirSync(output.trees, { recursive: true });
    const rows: Cell[][] = [];
    const taken = new Set<string>();
    for (const [component, { trees, failure }] of (await tracer.trace(somas)).entries()) {
      if (failure !== undefined) job.warn(`Component ${component} of ${params.stain} could not be traced: ${failure}`);
      for (const tree of trees) {
        const junk = junkByRule(tree);
        const file = junk && options.dropFalseSomas ? undefined : `${uniqueName(treeName(tree), taken)}.swc`;
        if (file) writeSwc(join(output.trees, file), tree);
        rows.push([file, component, ...summaryRow(tree, trees.length), junk]);
      }
    }
    writeTsv(join(output.trees, "trees.tsv"), ["file", "component", ...SUMMARY_COLUMNS, "junk"], rows);
    const toVoxels = scaleAndShift(
      vec3((axis) => 1 / micronSpacing(volume.levels[0])[axis]),
      [0, 0, 0],
    );
    const about: NeuronsFile = {
      Version: 1,
      Threshold: tracer.foreground.threshold,
      Somas: somas.length,
      Trees: taken.size,
      TreesToWorld: composeAffines(volume.levels[0].affine, toVoxels),
    };
    writeJson(output.about, about);
  });
}
