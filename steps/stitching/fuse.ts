import { withPool } from "../../imaging/core/pool/pool.js";
import { writeFused } from "../../imaging/stitching/fusion/fuse.js";
import { joinParts } from "../../imaging/stitching/fusion/parts.js";
import type { StepJob } from "../../runner/index.js";
import { budgetOf } from "../shared/budget.js";
import { type FusionParams, planOf, type TilesInput } from "./tiles.js";

type Job = StepJob<TilesInput & { readonly parts: readonly string[] }, { fused: string }, FusionParams>;

/** Joins the parts that other jobs have fused, or fuses the stain itself if there are none. */
export default async function fuse(job: Job): Promise<void> {
  const { input, output, params } = job;
  const plan = await planOf(input, params);
  if (input.parts.length > 0) await joinParts(plan, input.parts, output.fused);
  else await withPool(budgetOf(job), (pool) => writeFused(plan, output.fused, {}, pool));
}
