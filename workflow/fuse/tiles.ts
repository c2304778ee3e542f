import { existsSync } from "node:fs";
import { basename, dirname, relative, resolve, sep } from "node:path";
import { InputError } from "../../imaging/core/errors.js";
import type { Affine, Vec3 } from "../../imaging/core/geometry/affine.js";
import { isRemote } from "../../imaging/io/paths.js";
import { coarserView, type Mosaic } from "../../imaging/stitching/fusion/mosaic.js";
import type { TileGrid } from "../../imaging/stitching/layout/grid.js";
import type { Layout, TileSource } from "../../imaging/stitching/layout/layout.js";
import { type MosaicOptions, openLayout } from "../../imaging/stitching/layout/open-mosaic.js";
import { distinctNames } from "../../imaging/stitching/layout/paths.js";
import { isLayoutFile, readLayout } from "../../imaging/stitching/layout/read-layout.js";
import { DatasetFolder } from "../dataset/folder.js";
import { parseBidsName } from "../dataset/names.js";
import { readInheritedSidecar, readSidecar, type Sidecar } from "../dataset/sidecar.js";

export interface TileFlags extends Omit<MosaicOptions, "grid"> {
  readonly positions?: string;
  readonly grid?: Vec3;
  readonly overlap?: Vec3;
  readonly gridOrder?: TileGrid["order"];
  readonly level?: number;
}

/** A shell lists tile10 before tile2. An order that cannot have come from a shell is kept. */
function inCountingOrder(paths: readonly string[]): readonly string[] {
  const isSortedBy = (compare: (a: string, b: string) => number): boolean =>
    paths.every((path, at) => at === 0 || compare(paths[at - 1], path) <= 0);
  const collator = (options: Intl.CollatorOptions): ((a: string, b: string) => number) =>
    new Intl.Collator("en", options).compare;
  const isListing = [
    (a: string, b: string): number => (a > b ? 1 : -1),
    collator({}),
    collator({ ignorePunctuation: true }),
  ].some(isSortedBy);
  return isListing ? paths.toSorted(collator({ numeric: true })) : paths;
}

function gridOf({ grid, overlap, gridOrder, positions }: TileFlags): TileGrid | undefined {
  if (!grid && !overlap && !gridOrder) return undefined;
  if (positions) throw new InputError("Give either --grid or --positions.");
  if (grid && overlap) return { counts: grid, overlap, order: gridOrder };
  throw new InputError("A grid needs both --grid and --overlap, as in --grid 4x3 --overlap 10.");
}

/** Inside a BIDS dataset, the sidecars higher up apply too. */
async function sidecarOf(path: string, datasets: Map<string, DatasetFolder>): Promise<Sidecar> {
  if (isRemote(path)) return {};
  const steps = resolve(path).split(sep);
  const subject = steps.slice(0, -1).findLastIndex((step) => step.startsWith("sub-"));
  if (subject < 1 || steps.at(-2) !== "micr" || !parseBidsName(basename(path))) return readSidecar(path, true);
  const root = steps.slice(0, subject).join(sep) || sep;
  if (!datasets.has(root)) datasets.set(root, await DatasetFolder.open(root));
  return readInheritedSidecar(
    datasets.get(root) as DatasetFolder,
    relative(root, resolve(path)).replaceAll(sep, "/"),
    true,
  );
}

/** Files that differ in their `stain-` entity are the channels of one tile. */
function byStain(tiles: readonly TileSource[]): Layout {
  const entities = tiles.map(({ path }) => parseBidsName(basename(path))?.entities);
  const stains = [...new Set(entities.map((named) => named?.get("stain")))];
  if (stains.length < 2 || stains.includes(undefined)) return { tiles };
  const names = new Map<string, string>();
  return {
    channels: stains,
    tiles: tiles.map((tile, at) => {
      const key = basename(tile.path).replace(/_stain-[^_]+/, "");
      if (!names.has(key)) names.set(key, basename(tile.path));
      return {
        ...tile,
        name: names.get(key),
        channel: { fused: stains.indexOf(entities[at]?.get("stain")), stored: 0 },
      };
    }),
  };
}

function withPositions(tiles: readonly TileSource[], path: string): TileSource[] {
  const listed = new Map<string, TileSource[]>();
  for (const entry of readLayout(path).tiles)
    listed.set(entry.name as string, [...(listed.get(entry.name as string) ?? []), entry]);
  const names = distinctNames(tiles.map((tile) => tile.path));
  return tiles.flatMap((tile, at) => {
    const name = tile.name ?? names[at];
    const entries = listed.get(name.normalize());
    if (!entries) throw new InputError(`${path} has no position for ${name}.`);
    return entries.map(({ transform, transformInVoxels, time }) => ({ ...tile, transform, transformInVoxels, time }));
  });
}

/** A table gives only the first voxel, so a turn in the sidecar stays. A BigStitcher view is complete in itself. */
function movedTo(fromSidecar: Affine | undefined, transform: Affine | undefined, isXml: boolean): Affine | undefined {
  if (!fromSidecar || !transform || isXml) return transform ?? fromSidecar;
  return fromSidecar.map((value, at) => (at % 4 === 3 ? transform[at] : value));
}

async function layoutOf(paths: readonly string[], flags: TileFlags): Promise<Layout & { sidecars: Sidecar[] }> {
  const listing = paths.find(isLayoutFile);
  if (listing && (paths.length > 1 || flags.grid || flags.positions)) {
    throw new InputError(
      `${listing} lists its own tiles and positions. Give it alone, or give the tiles and --positions ${listing}.`,
    );
  }
  const listed: Layout = listing
    ? readLayout(listing, flags.voxelSize)
    : byStain((flags.grid ? inCountingOrder(paths) : paths).map((path) => ({ path })));
  const given = flags.positions ? withPositions(listed.tiles, flags.positions) : listed.tiles;
  const datasets = new Map<string, DatasetFolder>();
  const sidecars: Sidecar[] = [];
  for (const { path } of given) sidecars.push(existsSync(dirname(path)) ? await sidecarOf(path, datasets) : {});
  const tiles = given.map((tile, at) => ({
    ...tile,
    voxelSize: tile.voxelSize ?? sidecars[at].voxelSize,
    orientation: sidecars[at].orientation,
    transform: tile.transformInVoxels
      ? undefined
      : movedTo(sidecars[at].transform, tile.transform, /\.xml/i.test(listing ?? "")),
  }));
  return { tiles, channels: listed.channels, sidecars };
}

function atLevel(mosaic: Mosaic, level: number): Mosaic {
  const short = mosaic.views.find(({ coarser }) => coarser.length < level);
  if (short) throw new InputError(`${short.path}: there is no level ${level}. Its last is ${short.coarser.length}.`);
  return { ...mosaic, views: mosaic.views.map((view) => coarserView(view, level)) };
}

/**
 * Returns the mosaic that a command's arguments describe. Flags win over a layout file, that over sidecars, those over
 * the tiles.
 */
export async function openTiles(paths: readonly string[], flags: TileFlags): Promise<Mosaic> {
  const grid = gridOf(flags);
  const { sidecars, ...layout } = await layoutOf(paths, flags);
  const mosaic = await openLayout(layout, { ...flags, grid });
  const deep = mosaic.views.find(({ size }, at) => sidecars[at].isFlat && size[2] > 1);
  if (deep && !flags.voxelSize) {
    throw new InputError(
      `${deep.path} has ${deep.size[2]} planes, so its sidecar's PixelSize needs a third size, for z.`,
    );
  }
  const { stains } = sidecars[0];
  const channels = !layout.channels && stains?.length === mosaic.channels.length ? stains : mosaic.channels;
  return atLevel({ ...mosaic, channels }, flags.level ?? 0);
}
