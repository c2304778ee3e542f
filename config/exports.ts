import { ConfigError } from "./errors.js";
import type { Stated } from "./group.js";
import type { Layers } from "./layers.js";
import type { Triple } from "./types.js";

/** Regions to export. What is absent is chosen from the template. */
export interface RegionChoice {
  readonly atlases?: Stated<readonly string[]>;
  /** Names, abbreviations and ids. */
  readonly labels?: Stated<readonly string[]>;
}

export interface PatchSettings extends RegionChoice {
  readonly size: Triple;
  readonly count: number;
  readonly seed: number;
  readonly asBytes: boolean;
}

/** How masks are stored. Triples are x, y, z. */
export interface Storage {
  readonly extension: "ome.zarr" | "ozx" | "ome.zarr.zip";
  readonly chunk?: Triple;
  readonly shard?: Triple;
}

export interface ExportSettings {
  readonly patches: PatchSettings;
  readonly crops: RegionChoice;
  readonly storage: Storage;
}

const MAX_VOXELS = 2 ** 28;
const FEWEST_CHUNK_VOXELS = 2 ** 9;

function regionChoice(layers: Layers, prefix: string): RegionChoice {
  const labels = layers.find<unknown[]>(`${prefix}_labels`);
  return {
    atlases: layers.find(`${prefix}_atlas_segs`),
    labels: labels && { value: labels.value.map(String), origin: labels.origin },
  };
}

function sizeOf(layers: Layers, key: string, fewest: number): Triple | undefined {
  const { value, origin } = layers.find<number[]>(key) ?? {};
  if (!value) return undefined;
  const [first, second, third] = value.slice(-3);
  const voxels = first * second * third;
  if (voxels >= fewest && voxels <= MAX_VOXELS) return [first, second, third];
  throw new ConfigError(`${origin}: ${key} gives ${voxels} voxels. Choose from ${fewest} to ${MAX_VOXELS}.`);
}

function resolveStorage(layers: Layers): Storage {
  const [chunk, shard] = ["zarr_store_chunks", "zarr_store_shards"].map((key): Triple | undefined => {
    const zyx = sizeOf(layers, key, FEWEST_CHUNK_VOXELS);
    return zyx && [zyx[2], zyx[1], zyx[0]];
  });
  const extension = layers.get<Storage["extension"]>("zarr_store_ext").value;
  const inner: Triple | undefined =
    chunk ?? (shard && [Math.min(shard[0], 256), Math.min(shard[1], 256), Math.min(shard[2], 256)]);
  if (inner && shard?.some((side, axis) => side % inner[axis] !== 0)) {
    throw new ConfigError(
      `${layers.get("zarr_store_shards").origin}: a shard must be a whole number of chunks, which are ` +
        `${inner.toReversed().join(" × ")}. Change it, or zarr_store_chunks.`,
    );
  }
  // A shard of several large chunks would be larger than a thread should hold.
  return { extension, chunk: inner, shard: shard ?? (extension === "ozx" ? inner : undefined) };
}

export function resolveExports(layers: Layers): ExportSettings {
  return {
    patches: {
      ...regionChoice(layers, "patch"),
      size: sizeOf(layers, "patch_size", 1) as Triple,
      count: layers.get<number>("n_patches_per_label").value,
      seed: layers.get<number>("patch_seed").value,
      asBytes: !layers.get<boolean>("no_patch_uint8").value,
    },
    crops: regionChoice(layers, "crop"),
    storage: resolveStorage(layers),
  };
}
