import { mkdirSync } from "node:fs";
import { join } from "node:path";
import type { Vec3 } from "../../imaging/core/geometry/affine.js";
import type { Grid } from "../../imaging/core/geometry/grid.js";
import { gridOfBox } from "../../imaging/core/geometry/grid.js";
import type { Volume } from "../../imaging/core/volume.js";
import { writeNifti } from "../../imaging/io/formats/nifti/write.js";
import { openVolume } from "../../imaging/io/open.js";
import { readTable } from "../../imaging/io/tables/read-table.js";
import { writeJson } from "../../imaging/io/tables/text.js";
import {
  correctedPatches,
  type IntensityWindow,
  intensityWindow,
  type PatchReader,
  storedPatches,
  toBytes,
} from "../../imaging/regions/exports/patches.js";
import { boxAt, RegionVoxels } from "../../imaging/regions/exports/places.js";
import type { StepJob } from "../../runner/index.js";
import { readMask } from "../shared/images.js";
import { withScan } from "../shared/scan.js";
import { readSignal, type SignalInput, type SignalParams } from "../shared/signal.js";

type Job = StepJob<
  /** With a `mask`, that is cut. With a `brainMask`, intensities are scaled to 8 bits. */
  SignalInput & { places: string; mask?: string; brainMask?: string },
  { patches: string; sidecar: string },
  Pick<SignalParams, "scan" | "segmentationLevel"> & { size: Vec3 }
>;

const WINDOW_SAMPLES = 128;
const SAMPLE_SIZE: Vec3 = [32, 32, 32];

async function openReader(volume: Volume, job: Job): Promise<PatchReader> {
  const { input, params } = job;
  if (input.biasField) return correctedPatches(await readSignal(volume, job));
  if (!input.mask) return storedPatches(volume, params.segmentationLevel, params.scan.channel);
  const mask = await openVolume({ path: input.mask });
  return { ...storedPatches(mask, 0, 0), close: () => mask.close() };
}

/** The samples are the same whichever regions and seed were chosen, so all patches of a brain can be compared. */
async function brainWindow(reader: PatchReader, grid: Grid, brainMask: string): Promise<IntensityWindow> {
  const brain = await readMask(brainMask);
  const centres = new RegionVoxels({ ...brain, data: new Uint32Array(brain.data) }).draw([1], WINDOW_SAMPLES, "window");
  return intensityWindow(
    reader,
    centres.map((centre) => boxAt(grid, centre, SAMPLE_SIZE)),
  );
}

/** Cuts a patch of a stain or its mask around each of the chosen places. */
export default async function cutPatches(job: Job): Promise<void> {
  const { input, output, params } = job;
  const { rows } = readTable(input.places, { required: ["filename"] });
  mkdirSync(output.patches, { recursive: true });
  await withScan(job, async (volume) => {
    const { grid } = await readSignal(volume, job);
    const reader = await openReader(volume, job);
    try {
      const window = input.brainMask ? await brainWindow(reader, grid, input.brainMask) : undefined;
      for (const [done, { filename, pos_x, pos_y, pos_z }] of rows.entries()) {
        job.progress({ activity: "Cutting patches", done, total: rows.length });
        const box = boxAt(grid, [Number(pos_x), Number(pos_y), Number(pos_z)], params.size);
        const voxels = await reader.read(box);
        const data = window ? toBytes(voxels, window) : voxels;
        await writeNifti(join(output.patches, filename), { ...gridOfBox(grid, box), data });
      }
      writeJson(output.sidecar, { PatchSize: params.size, PatchCount: rows.length, IntensityWindow: window });
    } finally {
      await reader.close();
    }
  });
}
