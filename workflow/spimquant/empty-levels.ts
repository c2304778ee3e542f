import type { Volume } from "../../imaging/core/volume.js";
import { withVolume } from "../../imaging/io/open.js";
import { isRemote } from "../../imaging/io/paths.js";
import type { FoundChannel } from "../dataset/channels.js";

/** Looking lists a level's folder, which would slow every plan of a large scan. A job still reports such a level. */
const MAX_CHUNKS = 20_000;

async function emptyLevelsOf({ source, levels }: Volume): Promise<number[]> {
  const [{ size, chunk }] = levels;
  const chunks = size.reduce((count, side, axis) => count * Math.ceil(side / chunk[axis]), 1);
  if (levels.length < 2 || chunks > MAX_CHUNKS || isRemote(source.path)) return [];
  return withVolume(source, async (volume) => {
    const empty = (await volume.emptyLevels?.()) ?? [];
    // A blank image has no chunks at any level, and lacks nothing.
    return empty.length < levels.length ? empty : [];
  });
}

/** Tells each channel which of its levels an incomplete copy has left without voxels. */
export async function withEmptyLevels(channels: readonly FoundChannel[]): Promise<FoundChannel[]> {
  const empty = new Map<Volume, number[]>();
  for (const volume of new Set(channels.map((channel) => channel.volume)))
    empty.set(volume, await emptyLevelsOf(volume));
  return channels.map((channel) => ({ ...channel, emptyLevels: empty.get(channel.volume) }));
}
