// Opens tiles as a mosaic. Their positions on the stage come from a grid, from a file of positions (Fiji's
// TileConfiguration, BigStitcher's XML or a table), or from the tiles' own headers.

import { InputError } from "../../core/errors.js";
import {
  type Affine,
  composeAffines,
  determinant,
  invertAffine,
  scaleAndShift,
  type Vec3,
  vec3,
} from "../../core/geometry/affine.js";
import { spacingOf } from "../../core/geometry/grid.js";
import { orientationOf, orientedAffine } from "../../core/geometry/orientation.js";
import { describeVolume, type OpenedVolume } from "../../io/open.js";
import { MICROMETRES_PER_MM, toMicrometres } from "../../io/placement.js";
import { firstVoxelOf, type Mosaic, moveView, type View, type ViewLevel } from "../fusion/mosaic.js";
import { isBigDataViewerArray } from "./bigstitcher-loader.js";
import { checkGrid, gridPosition, type TileGrid } from "./grid.js";
import { type Layout, MAX_VIEWS, type TileSource } from "./layout.js";
import { distinctNames } from "./paths.js";
import { readLayout } from "./read-layout.js";
import { checkPositionUnit, statedPosition } from "./stated-position.js";

export interface MosaicOptions {
  /** The voxel size in µm, and the orientation. Both override every tile's own. */
  readonly voxelSize?: Vec3;
  readonly orientation?: string;
  /** Lays the tiles out in the order given, whatever positions they state. */
  readonly grid?: TileGrid;
  /** The unit of OME-TIFF positions whose stated unit is no length: um, mm, nm or px. */
  readonly positionUnit?: string;
  /** The stage's axes that run against the image's, such as "y" or "xy". */
  readonly invertStage?: string;
}

interface Header {
  readonly tile: TileSource;
  readonly volume: OpenedVolume;
}

/** No stage travels ten metres. */
const MAX_POSITION = 1e7;

function tileToStage({ tile, volume }: Header, index: number, orientation: string, options: MosaicOptions): Affine {
  const [finest] = volume.levels;
  const spacing = vec3((axis) => toMicrometres(spacingOf(finest)[axis]));
  const toLengths = scaleAndShift(spacing, [0, 0, 0]);
  if (options.grid) {
    return composeAffines(toLengths, scaleAndShift([1, 1, 1], gridPosition(options.grid, index, finest.size)));
  }
  if (tile.transform) return composeAffines(tile.transform, toLengths);
  if (tile.transformInVoxels) return composeAffines(toLengths, tile.transformInVoxels);
  if (volume.position === "matrix") {
    const stageInWorld = orientedAffine(
      orientation,
      vec3(() => 1 / MICROMETRES_PER_MM),
    );
    return composeAffines(invertAffine(stageInWorld), finest.affine);
  }
  const position = statedPosition(volume, options.positionUnit);
  if (position) return scaleAndShift(spacing, position);
  throw new InputError(
    `${tile.path} does not say where it lies. Give the layout with --grid and --overlap, ` +
      "or name a TileConfiguration.txt, a BigStitcher XML or a table of positions instead of the tiles.",
  );
}

function makeView({ tile, volume }: Header, name: string, affine: Affine): View {
  if (affine.length !== 12 || !affine.every((value) => Math.abs(value) < MAX_POSITION) || !determinant(affine)) {
    throw new InputError(
      `${tile.path}: its place on the stage is flat, not a number, or over 10 m away: [${affine.join(", ")}] in µm.`,
    );
  }
  const toStage = composeAffines(affine, invertAffine(volume.levels[0].affine));
  const [finest, ...coarser] = volume.levels.map(
    (level, at): ViewLevel => ({
      size: level.size,
      affine: at === 0 ? affine : composeAffines(toStage, level.affine),
      unit: (at === 0 && volume.decodeUnit) || level.chunk,
    }),
  );
  return { ...finest, tile: name, path: tile.path, level: 0, coarser, channel: tile.channel, time: tile.time };
}

function checkAlike(headers: readonly Header[]): void {
  const describe = ({ tile, volume }: Header): string =>
    [
      volume.dataType,
      ...(tile.channel ? [] : [`${volume.channels.length} channel(s)`]),
      ...(tile.time ? [] : [`${volume.timepoints} time point(s)`]),
    ].join(", ");
  for (const header of headers) {
    const { tile, volume } = header;
    if (describe(header) !== describe(headers[0])) {
      throw new InputError(
        `${tile.path} has ${describe(header)}, but ${headers[0].tile.path} has ${describe(headers[0])}. Tiles must be alike.`,
      );
    }
    if (!((tile.channel?.stored ?? 0) < volume.channels.length && (tile.time?.stored ?? 0) < volume.timepoints)) {
      throw new InputError(
        `${tile.path} has ${volume.channels.length} channel(s) and ${volume.timepoints} time point(s), ` +
          `but its channel ${tile.channel?.stored ?? 0} at time point ${tile.time?.stored ?? 0} is wanted.`,
      );
    }
  }
}

function checkUnique(views: readonly View[]): void {
  const seen = new Set<string>();
  for (const { tile, channel, time } of views) {
    const key = `${channel?.fused} ${time?.fused} ${tile}`;
    if (seen.has(key)) throw new InputError(`The tile ${tile} is listed twice. List each tile once.`);
    seen.add(key);
  }
}

/** Single planes whose z is only the focus, or differs by less than a plane, belong in one plane. */
function inOnePlane(views: readonly View[], isFocus: boolean): readonly View[] {
  if (!views.every(({ size, affine }) => size[2] === 1 && affine[8] === 0 && affine[9] === 0)) return views;
  const drop = (view: View): number => firstVoxelOf(views[0])[2] - firstVoxelOf(view)[2];
  const isOnePlane = isFocus || views.every((view) => Math.abs(drop(view)) < spacingOf(view)[2]);
  return isOnePlane ? views.map((view) => moveView(view, [0, 0, drop(view)])) : views;
}

async function readHeaders(tiles: readonly TileSource[], options: MosaicOptions): Promise<Header[]> {
  if (tiles.length === 0 || tiles.length > MAX_VIEWS) {
    throw new InputError(`A mosaic has from 1 to ${MAX_VIEWS} views, not ${tiles.length}.`);
  }
  const headers: Header[] = [];
  for (const tile of tiles) {
    const { voxelSize = tile.voxelSize, orientation = tile.orientation } = options;
    const volume = await describeVolume({ path: tile.path, voxelSize, orientation });
    headers.push({ tile, volume });
  }
  return headers;
}

export async function openLayout({ tiles, channels }: Layout, options: MosaicOptions): Promise<Mosaic> {
  const { grid, invertStage = "" } = options;
  const fileNames = distinctNames(tiles.map(({ path }) => path));
  const names = tiles.map(({ name }, at) => name ?? fileNames[at]);
  // The channels of one tile share its place on a grid.
  const places = new Map([...new Set(names)].map((name, place) => [name, place]));
  if (grid) checkGrid(grid, places.size);
  checkPositionUnit(options.positionUnit);
  if (!/^[xyz]*$/.test(invertStage)) throw new InputError(`"${invertStage}" does not name axes, as "y" or "xy" do.`);
  const headers = await readHeaders(tiles, options);
  checkAlike(headers);
  const [{ volume: first }] = headers;
  const orientation = orientationOf(first.levels[0].affine);
  const views = headers.map((header, at) => {
    const view = makeView(
      header,
      names[at],
      tileToStage(header, places.get(names[at]) as number, orientation, options),
    );
    return moveView(
      view,
      vec3((axis) => (invertStage.includes("xyz"[axis]) ? -2 * firstVoxelOf(view)[axis] : 0)),
    );
  });
  checkUnique(views);
  const count = (slot: "channel" | "time"): number =>
    views.reduce((most, view) => Math.max(most, 1 + (view[slot]?.fused ?? 0)), 1);
  if (Math.max(count("channel"), count("time")) > views.length) {
    throw new InputError("The layout counts more channels or time points than it has views. Count them from 0.");
  }
  const placesItself = !grid && !tiles[0].transform && !tiles[0].transformInVoxels;
  return {
    views: inOnePlane(views, placesItself && first.position !== "matrix"),
    dataType: first.dataType === "int16" && isBigDataViewerArray(tiles[0].path) ? "uint16" : first.dataType,
    channels: tiles[0].channel
      ? Array.from({ length: count("channel") }, (_, at) => channels?.[at])
      : (channels ?? first.channels),
    timepoints: tiles[0].time ? count("time") : first.timepoints,
    stated: first.stated,
    orientation,
    inWorld: placesItself && first.position === "matrix",
  };
}

/**
 * Reads the headers of tiles, or of those that a TileConfiguration, a BigStitcher XML or a table of positions lists.
 */
export async function openMosaic(
  tiles: string | readonly (string | TileSource)[],
  options: MosaicOptions = {},
): Promise<Mosaic> {
  if (typeof tiles === "string") return openLayout(readLayout(tiles, options.voxelSize), options);
  return openLayout({ tiles: tiles.map((tile) => (typeof tile === "string" ? { path: tile } : tile)) }, options);
}
