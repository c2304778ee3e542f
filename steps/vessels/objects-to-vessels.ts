import type { ColumnNote } from "../../config/columns.js";
import { MICROMETRES_PER_MM } from "../../imaging/io/placement.js";
import { columnTypesOf } from "../../imaging/io/tables/parquet-columns.js";
import { readParquet } from "../../imaging/io/tables/parquet-read.js";
import { type Batch, writeParquet } from "../../imaging/io/tables/parquet-write.js";
import { readJson, writeJson } from "../../imaging/io/tables/text.js";
import { signedDistancesAt } from "../../imaging/vessels/signed-distances.js";
import type { StepJob } from "../../runner/index.js";
import { aligned, correctionOf } from "../shared/offset.js";
import { withVesselMask } from "./vessel-mask.js";

type Job = StepJob<
  /** `offsets` are those of the `corrected` stains, and `offset` is that of the vessels. */
  { mask: string; offset?: string; objects: string; notes: string; offsets: string[] },
  { table: string; sidecar: string },
  { corrected: string[]; note: ColumnNote }
>;

type Objects = Readonly<Record<"pos_x" | "pos_y" | "pos_z", Float64Array>> & { readonly stain: readonly string[] };

/** A scan's table of objects, with each centroid's signed distance to the vessels. */
export default function objectsToVessels(job: Job): Promise<void> {
  const { input, output, params } = job;
  const corrections = new Map(params.corrected.map((stain, at) => [stain, correctionOf(input.offsets[at])]));
  return withVesselMask(job, async ({ grid, sparse }, pool) => {
    const mask = { grid: aligned(grid, input.offset), sparse };
    async function* batches(): AsyncGenerator<Batch> {
      for await (const objects of readParquet<Objects>(input.objects)) {
        const points = [objects.pos_x, objects.pos_y, objects.pos_z].map((column, axis) =>
          column.map((position, row) => position + (corrections.get(objects.stain[row])?.[axis] ?? 0)),
        );
        const microns = await signedDistancesAt(mask, points, pool);
        yield { ...objects, vesseldist: microns.map((distance) => distance / MICROMETRES_PER_MM) };
      }
    }
    await writeParquet(output.table, { ...(await columnTypesOf([input.objects])), vesseldist: "double" }, batches());
    writeJson(output.sidecar, { ...(readJson(input.notes) as object), vesseldist: params.note });
  });
}
