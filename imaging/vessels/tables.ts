import { composeAffines, scaleAndShift, vec3 } from "../core/geometry/affine.js";
import type { Grid } from "../core/geometry/grid.js";
import { MICROMETRES_PER_MM } from "../io/placement.js";
import { type Batch, type ColumnType, writeParquet } from "../io/tables/parquet-write.js";
import type { VesselGraph } from "./graph.js";

const ROWS_PER_BATCH = 100_000;

/** A column's type, and its value in each row. */
type Columns = Readonly<Record<string, readonly [ColumnType, (row: number) => number]>>;

export type NodeRows = Readonly<Record<"x" | "y" | "z" | "branch_point", Float64Array>>;
export type SegmentRows = Readonly<
  Record<`${"src" | "dst"}_${"x" | "y" | "z" | "radius"}` | "edge_length", Float64Array>
>;

export interface GraphFiles {
  readonly nodes: string;
  readonly edges: string;
  /** This file has the edges with all that is known of both their ends, so that no join is needed. */
  readonly graph: string;
}

async function writeColumns(path: string, count: number, columns: Columns): Promise<string[]> {
  const entries = Object.entries(columns);
  function* batches(): Generator<Batch> {
    for (let first = 0; first < count; first += ROWS_PER_BATCH) {
      const blank = new Float64Array(Math.min(ROWS_PER_BATCH, count - first));
      yield Object.fromEntries(entries.map(([name, [, of]]) => [name, blank.map((_, row) => of(first + row))]));
    }
  }
  await writeParquet(path, Object.fromEntries(entries.map(([name, [type]]) => [name, type])), batches());
  return Object.keys(columns);
}

function perAxis(prefix: string, type: ColumnType, of: (row: number, axis: number) => number): Columns {
  return Object.fromEntries([..."xyz"].map((name, axis) => [prefix + name, [type, (row: number) => of(row, axis)]]));
}

/** Writes a graph on `grid` as Parquet, in RAS and in mm. Returns each file's columns. */
export async function writeGraphTables(
  files: GraphFiles,
  { voxels, positions, radii, edges, lengths, degrees, branchPoints, spacing }: VesselGraph,
  grid: Grid,
  channel: number,
): Promise<Record<keyof GraphFiles, string[]>> {
  const perMicron = vec3((axis) => 1 / spacing[axis]);
  const m = composeAffines(grid.affine, scaleAndShift(perMicron, [0, 0, 0]));
  const worldOf = (node: number, axis: number): number =>
    m[4 * axis] * positions[3 * node] +
    m[4 * axis + 1] * positions[3 * node + 1] +
    m[4 * axis + 2] * positions[3 * node + 2] +
    m[4 * axis + 3];
  const describe = (prefix: string, nodeOf: (row: number) => number): Record<"voxel" | "shape", Columns> => ({
    voxel: perAxis(`${prefix}vox_`, "integer", (row, axis) => voxels[3 * nodeOf(row) + axis]),
    shape: {
      ...perAxis(prefix, "double", (row, axis) => worldOf(nodeOf(row), axis)),
      [`${prefix}radius`]: ["double", (row) => radii[nodeOf(row)] / MICROMETRES_PER_MM],
    },
  });
  const atNode = describe("", (node) => node);
  const [src, dst] = ["src_", "dst_"].map((prefix, end) => describe(prefix, (edge) => edges[2 * edge + end]));
  const channelColumn: Columns = { channel: ["integer", () => channel] };
  const length: Columns = { edge_length: ["double", (edge) => lengths[edge] / MICROMETRES_PER_MM] };
  return {
    nodes: await writeColumns(files.nodes, radii.length, {
      node_id: ["integer", (node) => node],
      ...channelColumn,
      ...atNode.voxel,
      ...atNode.shape,
      degree: ["integer", (node) => degrees[node]],
      branch_point: ["integer", (node) => branchPoints[node]],
    }),
    edges: await writeColumns(files.edges, lengths.length, {
      edge_id: ["integer", (edge) => edge],
      ...channelColumn,
      src_node_id: ["integer", (edge) => edges[2 * edge]],
      dst_node_id: ["integer", (edge) => edges[2 * edge + 1]],
      ...length,
      ...src.voxel,
      ...dst.voxel,
    }),
    graph: await writeColumns(files.graph, lengths.length, {
      ...channelColumn,
      ...src.voxel,
      ...dst.voxel,
      ...src.shape,
      ...dst.shape,
      ...length,
    }),
  };
}
