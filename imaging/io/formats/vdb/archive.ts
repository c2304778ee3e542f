import { InputError } from "../../../core/errors.js";
import { type Affine, scaleAndShift, vec3 } from "../../../core/geometry/affine.js";
import type { LocalFile } from "../../../core/local-file.js";
import type { SampleName } from "../../../core/samples.js";
import { Cursor } from "./cursor.js";
import { MAGIC, UUID_BYTES } from "./layout.js";
import { type Metadata, readMetadata } from "./metadata.js";
import { Tree } from "./tree.js";
import type { Encoding } from "./values.js";

/** OpenVDB 1.0 to 13 write these versions of the format. */
const VERSIONS = { oldest: 222, newest: 225 };
const MAX_GRIDS = 4096;
/** A name that several grids share is followed by this character, and then by a number. */
const NAME_END = "\x1e";

// biome-ignore format: a table
const TYPES: ReadonlyMap<string, SampleName> = new Map([
  ["mask", "uint8"], ["bool", "uint8"], ["half", "float16"], ["float", "float32"], ["double", "float64"],
  ["uint8", "uint8"], ["int16", "int16"], ["uint16", "uint16"], ["int32", "int32"], ["uint32", "uint32"],
  ["int64", "int64"],
]);

/** Only grids with one number for each voxel are read. */
export interface StoredGrid {
  readonly name: string;
  readonly encoding: Encoding;
  readonly metadata: Metadata;
  /** The affine maps an index to the grid's world, in the grid's unit. */
  readonly affine: Affine;
  /** The first call passes over the whole grid. */
  tree(): Tree;
}

function readTransform(cursor: Cursor): Affine {
  const map = cursor.text();
  if (/^(Affine|Unitary)Map$/.test(map)) {
    const columns = cursor.doubles(16);
    return [0, 1, 2].flatMap((row) => [0, 4, 8, 12].map((column) => columns[column + row]));
  }
  if (!/^((Uniform)?Scale(Translate)?|Translation)Map$/.test(map)) {
    throw new InputError(`${cursor.file.path}: a grid's voxels do not lie on a regular lattice, or it is damaged.`);
  }
  const shift = map.includes("Translat") ? cursor.doubles(3) : [0, 0, 0];
  // The scale is followed by four vectors that are derived from it.
  const scale = map.includes("Scale") ? cursor.doubles(15) : [1, 1, 1];
  return scaleAndShift(
    vec3((axis) => scale[axis]),
    vec3((axis) => shift[axis]),
  );
}

function readGrid(cursor: Cursor, name: string, treeType: string, parent?: StoredGrid): StoredGrid | undefined {
  const [, valueType = "", narrowed] = /^Tree_(\w+)_5_4_3(_HalfFloat)?$/.exec(treeType) ?? [];
  const type = TYPES.get(valueType);
  if (!type) return undefined;
  const encoding: Encoding = {
    kind: valueType === "mask" || valueType === "bool" ? valueType : "numbers",
    type,
    half: Boolean(narrowed) && type.startsWith("float"),
    compression: cursor.uint32(),
  };
  const [metadata, affine] = [readMetadata(cursor), readTransform(cursor)];
  const treeAt = cursor.at;
  let tree: Tree | undefined;
  return {
    name: name.split(NAME_END)[0],
    encoding: parent?.encoding ?? encoding,
    metadata,
    affine,
    tree: parent?.tree ?? ((): Tree => (tree ??= new Tree(new Cursor(cursor.file, treeAt), encoding))),
  };
}

/** Returns the file's grids of single numbers. Those of vectors and points are left out. */
export function readGrids(file: LocalFile): StoredGrid[] {
  const cursor = new Cursor(file);
  if (file.size < 8 || cursor.int64() !== MAGIC) throw new InputError(`${file.path}: this is not an OpenVDB file.`);
  const version = cursor.uint32();
  if (version < VERSIONS.oldest || version > VERSIONS.newest) {
    throw new InputError(
      `${file.path}: it is in version ${version} of the OpenVDB format, and ${VERSIONS.oldest} to ` +
        `${VERSIONS.newest} can be read. Save it again with OpenVDB 10.`,
    );
  }
  cursor.skip(8);
  // A file that was written as a stream does not say where its grids end.
  const hasOffsets = cursor.uint8() !== 0;
  cursor.skip(UUID_BYTES);
  readMetadata(cursor);
  const grids = new Map<string, StoredGrid>();
  for (let left = cursor.count("grids", MAX_GRIDS); left > 0; left--) {
    const [name, treeType, parentName] = [cursor.text(), cursor.text(), cursor.text()];
    const [, , end] = [cursor.int64(), cursor.int64(), cursor.int64()];
    const parent = parentName === "" ? undefined : grids.get(parentName);
    const grid = readGrid(cursor, name, treeType, parent);
    if (grid && parentName !== "" && !parent) throw new Error("a grid shares the voxels of one that is missing");
    if (grid) grids.set(name, grid);
    if (hasOffsets) cursor.skip(end - cursor.at);
    else if (!grid) break;
    else if (!parent) cursor.at = grid.tree().end;
  }
  return [...grids.values()];
}
