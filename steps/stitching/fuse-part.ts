import { withPool } from "../../imaging/core/pool/pool.js";
import { writePart } from "../../imaging/stitching/fusion/parts.js";
import type { StepJob } from "../../runner/index.js";
import { budgetOf } from "../shared/budget.js";
import { type FusionParams, planOf, type TilesInput } from "./tiles.js";

/** `part` counts from 1. */
type Job = StepJob<TilesInput, { part: string }, FusionParams & { readonly part: number; readonly parts: number }>;

/** Fuses one share of a stain's tiles, for `fuse` to join with the others. */
export default async function fusePart(job: Job): Promise<void> {
  const { input, output, params } = job;
  const plan = await planOf(input, params);
  await withPool(budgetOf(job), (pool) => writePart(plan, output.part, params.part - 1, params.parts, pool));
}
