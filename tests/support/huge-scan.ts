import { mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { orientedAffine } from "../../dist/imaging/core/geometry/orientation.js";
import { chunkKey, createOmeZarr, encodeChunk } from "../../dist/imaging/io/formats/zarr/write.js";
import { seededRandom } from "../../dist/workflow/demo/random.js";

// A scan of any size that takes a few MB: its chunks, rows and planes are links to a few real ones.

export const HUGE = { medium: 30, tissue: 400, rod: 3000, rodRadius: 2, rodSpacing: 32 };

function chunkOf(side: number, level: number, hasRods: boolean) {
  const random = seededRandom(level);
  const offset = (index: number) => ((index % HUGE.rodSpacing) - HUGE.rodSpacing / 2) ** 2;
  const voxels = new Uint16Array(side ** 3);
  for (let at = 0; at < voxels.length; at++) {
    const distance = offset(at % side) + offset(Math.floor(at / side) % side);
    voxels[at] = (hasRods && distance <= HUGE.rodRadius ** 2 ? HUGE.rod : level) * (0.9 + 0.2 * random());
  }
  return voxels;
}

/** An ellipsoid of tissue with rods along z, `chunks` chunks of `side` voxels along each axis. Gives its size in bytes. */
export async function writeHugeScan(dataset: string, { chunks, side, levels }) {
  const path = join(dataset, "sub-01/micr/sub-01_sample-brain_SPIM.ome.zarr");
  const layout = await createOmeZarr(path, {
    grid: { size: [0, 1, 2].map(() => chunks * side), affine: orientedAffine("RAS", [0.0016, 0.0016, 0.0016]) },
    dataType: "uint16",
    channels: ["Abeta"],
    factors: Array.from({ length: levels }, (_, level) => [0, 1, 2].map(() => 2 ** level)),
    chunk: [side, side, side],
  });
  const parts = join(dataset, "sourcedata");
  mkdirSync(parts);
  writeFileSync(join(parts, "medium"), encodeChunk(layout, chunkOf(side, HUGE.medium, false)));
  writeFileSync(join(parts, "plain"), encodeChunk(layout, chunkOf(side, HUGE.tissue, false)));
  writeFileSync(join(parts, "stained"), encodeChunk(layout, chunkOf(side, HUGE.tissue, true)));
  const made = new Map<string, string>();
  const folderOf = (entries: string[]) => {
    if (made.has(entries.join())) return made.get(entries.join());
    const folder = join(parts, String(made.size));
    mkdirSync(folder);
    for (const [at, entry] of entries.entries()) symlinkSync(entry, join(folder, String(at)));
    made.set(entries.join(), folder);
    return folder;
  };
  for (let level = 0; level < levels; level++) {
    const count = chunks / 2 ** level;
    const squares = Array.from({ length: count }, (_, at) => ((2 * at + 1) / count - 1) ** 2);
    const chunkAt = (distance: number) => join(parts, distance > 0.9 ? "medium" : level === 0 ? "stained" : "plain");
    const planes = squares.map((z) => folderOf(squares.map((y) => folderOf(squares.map((x) => chunkAt(x + y + z))))));
    const key = chunkKey(layout, { level, position: [0, 0, 0] });
    const channel = join(path, key, "../../..");
    mkdirSync(dirname(channel), { recursive: true });
    symlinkSync(folderOf(planes), channel);
  }
  return { path, bytes: 2 * (chunks * side) ** 3 };
}
