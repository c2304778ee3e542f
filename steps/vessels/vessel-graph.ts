import type { ColumnNotes } from "../../config/columns.js";
import { writeJson } from "../../imaging/io/tables/text.js";
import { graphOfMask } from "../../imaging/vessels/graph.js";
import { writeSkeletonImage } from "../../imaging/vessels/images.js";
import { writeGraphTables } from "../../imaging/vessels/tables.js";
import type { StepJob } from "../../runner/index.js";
import { withVesselMask } from "./vessel-mask.js";

type Job = StepJob<
  { mask: string },
  /** The tables are the nodes, the edges and the graph. */
  { skeleton: string; tables: string[]; sidecars: string[] },
  { channel: number; notes: ColumnNotes }
>;

/** Thins the vessels' mask to a skeleton, and writes its nodes and edges. */
export default function vesselGraph(job: Job): Promise<void> {
  const { output, params } = job;
  return withVesselMask(job, async ({ grid, sparse }, pool) => {
    const found = await graphOfMask(sparse, pool);
    await writeSkeletonImage(output.skeleton, grid, found, pool);
    const [nodes, edges, graph] = output.tables;
    const written = await writeGraphTables({ nodes, edges, graph }, found, grid, params.channel);
    for (const [at, columns] of [written.nodes, written.edges, written.graph].entries()) {
      // An edge's columns about its two ends are those of the nodes.
      const notes = columns.map((column) => [column, params.notes[column.replace(/^(src|dst)_/, "")]]);
      writeJson(output.sidecars[at], Object.fromEntries(notes));
    }
  });
}
