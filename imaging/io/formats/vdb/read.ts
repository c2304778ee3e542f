// Reads the grids of an OpenVDB file as the channels of an image, as Recut stores its sparse scans. It is our own code
// because OpenVDB is a C++ library, and users need only Node.
import { InputError } from "../../../core/errors.js";
import { determinant, type Vec3, vec3 } from "../../../core/geometry/affine.js";
import type { Box } from "../../../core/geometry/box.js";
import { type Grid, gridOfBox, spacingOf } from "../../../core/geometry/grid.js";
import { parseOrientation } from "../../../core/geometry/orientation.js";
import { LocalFile } from "../../../core/local-file.js";
import { dataTypeFor } from "../../../core/samples.js";
import type { Volume } from "../../../core/volume.js";
import { ARRAY_TYPES, type DataType } from "../../../core/voxels.js";
import { checkDimensions } from "../../damage.js";
import { MICROMETRES_PER_MM, millimetresPer, ORIENTATION_KEY, placeGrid } from "../../placement.js";
import type { StoredVolume } from "../../stored-volume.js";
import { readGrids, type StoredGrid } from "./archive.js";
import { KEY, LAYOUT_VERSION, LOWER, PLAIN_NAME } from "./layout.js";

/** A set voxel of a mask reads as this value. */
const MASK_VALUE = 100;
/** An image starts at index 0, so that indices keep their meaning, unless its voxels all lie further off than this. */
const FAR_INDEX = 2 ** 15;

function dataTypeOfGrid({ encoding, metadata }: StoredGrid): DataType {
  const original = String(metadata[KEY.dataType]);
  if (KEY.version in metadata && Object.hasOwn(ARRAY_TYPES, original)) return original as DataType;
  // Recut keeps 8-bit values in a tree of uint32.
  if (encoding.type === "uint32" && metadata.creator === "recut") return "uint8";
  return dataTypeFor({ name: encoding.type, bigEndian: false });
}

/** A grid has no size of its own: the box holds the active voxels, and the extent of the source if that is stated. */
function boxOf(grids: readonly StoredGrid[]): Box {
  const spans = grids.flatMap(({ metadata, tree }): (readonly number[])[][] => {
    const stated = [metadata[KEY.first], metadata[KEY.last]];
    const active = stated.every(Array.isArray) ? stated : tree().activeBounds();
    const extentEnd = KEY.extents.map((key) => Math.round(Number(metadata[key])) - 1);
    return [active, [[0, 0, 0], extentEnd]].filter(([first, last]) => first.every((index, at) => index <= last[at]));
  });
  if (spans.length === 0) return { start: [0, 0, 0], size: [1, 1, 1] };
  const start = vec3((axis) => {
    const first = Math.min(...spans.map((span) => span[0][axis]));
    return first >= 0 && first < FAR_INDEX ? 0 : first;
  });
  return { start, size: vec3((axis) => Math.max(...spans.map((span) => span[1][axis])) + 1 - start[axis]) };
}

/** The transform is in µm unless the grid names a unit. Without one, a voxel size of 1 states nothing. */
function place({ affine, metadata }: StoredGrid, box: Box, path: string): { grid: Grid; stated: Volume["stated"] } {
  if (!affine.every(Number.isFinite) || determinant(affine) === 0) throw new Error("its voxels have no size");
  const unit = millimetresPer(String(metadata[KEY.unit]));
  const inMm: Grid = { size: box.size, affine: affine.map((value) => value * (unit ?? 1 / MICROMETRES_PER_MM)) };
  const letters = metadata[ORIENTATION_KEY];
  const orientation = typeof letters === "string" ? parseOrientation(letters, path) : undefined;
  const translation = vec3((axis) => inMm.affine[4 * axis + 3]);
  const whole = orientation ? placeGrid(box.size, { orientation, spacing: spacingOf(inMm), translation }) : inMm;
  const voxelSize = unit !== undefined || spacingOf({ size: box.size, affine }).some((step) => step !== 1);
  return { grid: gridOfBox(whole, box), stated: { voxelSize, orientation: orientation !== undefined } };
}

function chooseGrids(file: LocalFile, wanted: string | undefined): StoredGrid[] {
  const all = readGrids(file);
  const grids = all.filter(({ name }) => wanted === undefined || name === wanted);
  const names = all.map(({ name }) => JSON.stringify(name)).join(", ");
  const refuse = (fault: string): InputError => new InputError(`${file.path}: ${fault}`);
  if (all.length === 0) throw refuse("it holds no mask and no grid of numbers. Vectors and points cannot be read.");
  if (grids.length === 0) throw refuse(`there is no grid "${wanted}". Its grids are ${names}.`);
  if (grids.some(({ affine }) => String(affine) !== String(grids[0].affine))) {
    throw refuse(`its grids ${names} differ in voxel size or place. Choose one, as in ${file.path}/NAME.`);
  }
  if (grids.some(({ metadata }) => Number(metadata[KEY.version]) > LAYOUT_VERSION)) {
    throw refuse("it was written by a newer spimflow. Update spimflow to read it.");
  }
  return grids;
}

function describe(file: LocalFile, grids: readonly StoredGrid[]): StoredVolume {
  const whole = boxOf(grids);
  checkDimensions(file.path, whole.size, grids.length, 1);
  const { grid, stated } = place(grids[0], whole, file.path);
  const types = new Set(grids.map(dataTypeOfGrid));
  const mixed = [...types].some((type) => /int32|64/.test(type)) ? "float64" : "float32";
  const chunk: Vec3 = vec3((axis) => Math.min(LOWER.side, whole.size[axis]));
  const isPlain = ({ name, metadata }: StoredGrid, at: number): boolean =>
    name === "" || (KEY.version in metadata && name === `${PLAIN_NAME}${at || ""}`);
  return {
    format: "OpenVDB",
    dataType: types.size === 1 ? [...types][0] : mixed,
    timepoints: 1,
    channels: grids.map((stored, at) => (isPlain(stored, at) ? undefined : stored.name)),
    metadata: grids.map(({ metadata }) => metadata),
    levels: [{ ...grid, chunk }],
    stated,
    fill({ box, channel }, data) {
      const { tree, encoding } = grids[channel];
      tree().fill({ box: { start: vec3((axis) => whole.start[axis] + box.start[axis]), size: box.size }, data });
      if (encoding.kind !== "numbers") for (let at = 0; at < data.length; at++) if (data[at]) data[at] = MASK_VALUE;
    },
    close: async () => file.close(),
  };
}

/** Each grid is a channel. With `gridName`, only that grid is opened. */
export function openVdb(path: string, gridName?: string): StoredVolume {
  const file = new LocalFile(path);
  try {
    return describe(file, chooseGrids(file, gridName));
  } catch (error) {
    file.close();
    throw error;
  }
}
