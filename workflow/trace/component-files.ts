import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { convertVolume } from "../../imaging/blocks/convert/convert.js";
import { vec3 } from "../../imaging/core/geometry/affine.js";
import type { BlockPool } from "../../imaging/core/pool/pool.js";
import type { OpenedVolume } from "../../imaging/io/open.js";
import { type Cell, writeTsv } from "../../imaging/io/tables/write-tsv.js";
import type { TracedComponent } from "../../imaging/neurons/component-pass.js";
import { junkReason, type SomaFilter } from "../../imaging/neurons/false-somas.js";
import { uniqueName } from "../../imaging/neurons/seeds.js";
import { SUMMARY_COLUMNS, summaryRow, treeName } from "../../imaging/neurons/summary.js";
import { formatSwc, MICRONS, type SwcFrame } from "../../imaging/neurons/swc.js";
import type { Tracer } from "../../imaging/neurons/trace.js";
import { somaOf, type Tree } from "../../imaging/neurons/tree.js";
import { windowAround } from "../../imaging/neurons/windows.js";
import type { TraceFlags } from "./flags.js";
import { voxelFrame } from "./given-seeds.js";

/** Windows are cut from this image. Its level has the size of the traced one. */
export interface WindowSource {
  readonly volume: OpenedVolume;
  readonly channel: number;
  readonly level: number;
}

export interface RunContext {
  readonly folder: string;
  readonly flags: TraceFlags;
  readonly tracer: Tracer;
  readonly windows: readonly WindowSource[];
  readonly filter?: SomaFilter;
  readonly pool: BlockPool;
}

/** Vaa3D opens the .ano, which names the tree and its soma as a point cloud. */
function writeForVaa3d(folder: string, name: string, tree: Tree, frame: SwcFrame): void {
  const { centre, radius } = somaOf(tree);
  const [x, y, z] = centre.map((at, axis) => ((at - frame.origin[axis]) / frame.unit[axis]).toFixed(3));
  const volume = ((4 / 3) * Math.PI * (radius / Math.min(...frame.unit)) ** 3).toFixed(3);
  const columns = "##n,orderinfo,name,comment,z,x,y,pixmax,intensity,sdev,volsize,mass,,,,color_r,color_g,color_b";
  writeFileSync(join(folder, `${name}.ano`), `APOFILE=${name}.ano.apo\nSWCFILE=${name}.ano.eswc\n`);
  writeFileSync(join(folder, `${name}.ano.apo`), `${columns}\n1,,soma,,${z},${x},${y},0,0,0,${volume},0,,,,0,0,255\n`);
  // Segment, level, mode, time stamp and resolution, which only Vaa3D's own edits fill in.
  writeFileSync(join(folder, `${name}.ano.eswc`), formatSwc(tree, frame).replace(/^\d.*$/gm, "$& 0 0 0 0 1"));
}

/** Returns the trees' rows of trees.tsv. */
async function writeComponent(
  name: string,
  number: number,
  trees: readonly Tree[],
  context: RunContext,
): Promise<Cell[][]> {
  const { flags, tracer, windows, pool } = context;
  const folder = join(context.folder, name);
  mkdirSync(folder);
  let frame = flags.disableSwcScaling ? voxelFrame(tracer) : MICRONS;
  let suffix = "";
  if (windows.length > 0) {
    const crop = windowAround(trees, flags.minWindow + flags.expandWindow, tracer);
    for (const [at, { volume, channel, level }] of windows.entries()) {
      await convertVolume(
        [{ volume, channel }],
        join(folder, `img-component-${number}-ch${at}.tif`),
        { level, crop, time: 0 },
        pool,
      );
    }
    const { origin, unit } = voxelFrame(tracer);
    frame = { ...frame, origin: vec3((axis) => Number((origin[axis] + crop.start[axis] * unit[axis]).toFixed(6))) };
    suffix = `-offset=[${crop.start}]`;
  }
  const taken = new Set<string>();
  return trees.map((tree) => {
    const stem = uniqueName(treeName(tree) + suffix, taken);
    if (flags.outputType === "eswc") writeForVaa3d(folder, stem, tree, frame);
    else writeFileSync(join(folder, `${stem}.swc`), formatSwc(tree, frame));
    const file = `${name}/${stem}${flags.outputType === "eswc" ? ".ano.eswc" : ".swc"}`;
    return [file, number, ...summaryRow(tree, trees.length), junkReason(tree, context.filter)];
  });
}

/** Writes a folder for each component, and trees.tsv. Returns what went wrong with those that are missing. */
export async function writeComponents(components: readonly TracedComponent[], context: RunContext): Promise<string[]> {
  const rows: Cell[][] = [];
  const failures: string[] = [];
  for (const [number, { somas, trees, failure }] of components.entries()) {
    const name = `${somas.length > 1 ? "multi-" : ""}component-${number}`;
    try {
      if (failure !== undefined) throw new Error(failure);
      for (const row of await writeComponent(name, number, trees, context)) rows.push(row);
    } catch (error) {
      rmSync(join(context.folder, name), { recursive: true, force: true });
      failures.push(`${name}, at ${somas[0].centre.map(Math.round).join(" ")} µm: ${(error as Error).message}`);
    }
  }
  writeTsv(join(context.folder, "trees.tsv"), ["file", "component", ...SUMMARY_COLUMNS, "junk"], rows);
  if (failures.length > 0) writeFileSync(join(context.folder, "failures.txt"), `${failures.join("\n")}\n`);
  return failures;
}
