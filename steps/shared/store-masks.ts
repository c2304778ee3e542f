import { mkdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { convertVolume } from "../../imaging/blocks/convert/convert.js";
import { withPool } from "../../imaging/core/pool/pool.js";
import { withVolume } from "../../imaging/io/open.js";
import type { OutputOptions } from "../../imaging/io/output/output.js";
import type { StepJob } from "../../runner/index.js";
import { STEPS, type StepName, stepModule } from "../index.js";
import { budgetOf } from "./budget.js";

type Job = StepJob<
  unknown,
  Record<string, string>,
  /** The inner step is named without its stage. `stores` are the names of its outputs that are masks. */
  { inner: { step: string }; params: unknown; stores: string[] } & Pick<OutputOptions, "chunk" | "shard">
>;

/** Runs a step with its masks sent to scratch, and then stores them as the settings ask. */
export default async function storeMasks(job: Job): Promise<void> {
  const { inner, params, stores, chunk, shard } = job.params;
  const drafts = stores.map((name) => [name, join(job.scratch, `${name}.ome.zarr`)]);
  for (const [, draft] of drafts) mkdirSync(draft);
  const step = (Object.keys(STEPS) as StepName[]).find((name) => name.endsWith(`/${inner.step}`)) as StepName;
  const { default: run } = await import(stepModule(step).href);
  await run({ ...job, params, output: { ...job.output, ...Object.fromEntries(drafts) } });
  for (const [name, draft] of drafts) {
    await withVolume({ path: draft }, (volume) =>
      withPool(budgetOf(job), (pool) =>
        convertVolume([{ volume, channel: 0 }], job.output[name], { chunk, shard }, pool),
      ),
    );
    rmSync(draft, { recursive: true });
  }
}
