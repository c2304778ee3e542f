import type { RawConfig } from "../schemas/config.generated.js";
import { ConfigError } from "./errors.js";
import type { Stated } from "./group.js";
import type { Layers } from "./layers.js";
import type { Triple } from "./types.js";

/** Regions to export. What is absent is chosen from the template. */
export interface RegionChoice {
  readonly atlases?: Stated<readonly string[]>;
  /** A label is a name, an abbreviation or an id. */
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
  readonly extension: NonNullable<RawConfig["zarr_store_ext"]>;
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

function regionChoice(layers: Layers, prefix: "patch" | "crop"): RegionChoice {
  const labels = layers.find(`${prefix}_labels`);
  return {
    atlases: layers.find(`${prefix}_atlas_segs`),
    labels: labels && { value: labels.value.map(String), origin: labels.origin },
  };
}

function sizeOf(
  layers: Layers,
  key: "patch_size" | `zarr_store_${"chunks" | "shards"}`,
  fewest: number,
): Triple | undefined {
  const { value, origin } = layers.find(key) ?? {};
  if (!value) return undefined;
  const [first, second, third] = value.slice(-3);
  const voxels = first * second * third;
  if (voxels >= fewest && voxels <= MAX_VOXELS) return [first, second, third];
  throw new ConfigError(`${origin}: ${key} gives ${voxels} voxels. Choose from ${fewest} to ${MAX_VOXELS}.`);
}

function resolveStorage(layers: Layers): Storage {
  const [chunk, shard] = (["zarr_store_chunks", "zarr_store_shards"] as const).map((key): Triple | undefined => {
    const zyx = sizeOf(layers, key, FEWEST_CHUNK_VOXELS);
    return zyx && [zyx[2], zyx[1], zyx[0]];
  });
  const extension = layers.get("zarr_store_ext").value;
  const inner: Triple | undefined =
    chunk ?? (shard && [Math.min(shard[0], 256), Math.min(shard[1], 256), Math.min(shard[2], 256)]);
  if (inner && shard?.some((side, axis) => side % inner[axis] !== 0)) {
    throw new ConfigError(
      `${layers.find("zarr_store_shards")?.origin}: a shard must be a whole number of chunks, which are ` +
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
      count: layers.get("n_patches_per_label").value,
      seed: layers.get("patch_seed").value,
      asBytes: !layers.get("no_patch_uint8").value,
    },
    crops: regionChoice(layers, "crop"),
    storage: resolveStorage(layers),
  };
}
