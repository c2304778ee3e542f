import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { type ChannelChoice, convertVolume } from "../../imaging/blocks/convert/convert.js";
import { withPool } from "../../imaging/core/pool/pool.js";
import { RegionVoxels } from "../../imaging/regions/exports/places.js";
import { readLabels } from "../../imaging/regions/labels.js";
import type { StepJob } from "../../runner/index.js";
import { budgetOf } from "../shared/budget.js";
import { openScan, type ScanParams } from "../shared/scan.js";
import { forChosenRegions } from "./chosen-regions.js";

interface Channel {
  readonly stain: string;
  /** File names spell the stain this way. */
  readonly label: string;
  readonly scan: ScanParams;
  /** This is its file's place among the `scans`, unless it is on a server. */
  readonly file?: number;
}

type Job = StepJob<
  { scans: string[]; orientation?: string; parcellation: string; tsv: string },
  { crops: string },
  { prefix: string; words?: string[]; channels: Channel[] }
>;

type Opened = ChannelChoice & { readonly label: string };

/** One image holds only channels whose voxels coincide. */
function byGrid(channels: readonly Opened[]): Opened[][] {
  const keyOf = ({ volume: { levels, dataType } }: Opened): string =>
    [dataType, ...levels[0].size, ...levels[0].affine.map(Math.fround)].join();
  return [...new Set(channels.map(keyOf))].map((key) => channels.filter((channel) => keyOf(channel) === key));
}

/** Writes the box around each region at full resolution, with every channel, for Imaris. */
export default async function cropRegions(job: Job): Promise<void> {
  const { input, output, params } = job;
  const voxels = new RegionVoxels(await readLabels(input.parcellation));
  const opened: Opened[] = [];
  mkdirSync(output.crops, { recursive: true });
  try {
    for (const { stain, label, scan, file = -1 } of params.channels) {
      const volume = await openScan({ scan: input.scans[file], orientation: input.orientation }, scan);
      opened.push({ volume, channel: scan.channel, name: stain, label });
    }
    const images = byGrid(opened);
    await withPool(budgetOf(job), (pool) =>
      forChosenRegions(job, async ({ label, members }) => {
        const boxes = images.map(([{ volume }]) => voxels.boxOn(volume.levels[0], members));
        for (const [at, channels] of images.entries()) {
          const stains = at === 0 ? "" : `_stain-${channels[0].label}`;
          const path = join(output.crops, `${params.prefix}_label-${label}${stains}_SPIM.ims`);
          if (boxes[at]) await convertVolume(channels, path, { crop: boxes[at], time: 0 }, pool);
        }
        return boxes.some(Boolean);
      }),
    );
  } finally {
    for (const { volume } of opened) await volume.close();
  }
}
