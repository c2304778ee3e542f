import { type BlockPool, withPool } from "../../imaging/core/pool/pool.js";
import { withVolume } from "../../imaging/io/open.js";
import { readVesselMask, type VesselMask } from "../../imaging/vessels/mask.js";
import type { StepJob } from "../../runner/index.js";
import { budgetOf } from "../shared/budget.js";

export async function withVesselMask(
  job: StepJob<{ mask: string }, unknown>,
  work: (mask: VesselMask, pool: BlockPool) => Promise<void>,
): Promise<void> {
  await withVolume({ path: job.input.mask }, (volume) =>
    withPool(budgetOf(job), async (pool) => work(await readVesselMask(volume, pool), pool)),
  );
}
