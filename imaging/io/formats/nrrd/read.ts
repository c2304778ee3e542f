// Reads NRRD with raw or gzip voxels, as the Allen Institute's atlases have them. Only the text header is parsed here.
// It is our own code so that the voxels are read box by box, by the reader that NIfTI uses.
import { dirname, resolve } from "node:path";
import { InputError } from "../../../core/errors.js";
import { type Affine, determinant, product, vec3 } from "../../../core/geometry/affine.js";
import { LocalFile, withFile } from "../../../core/local-file.js";
import { dataTypeFor, type SampleName, type SampleType, sampleBytes } from "../../../core/samples.js";
import { type AxisMap, mapAxes, spatialPart } from "../../axes.js";
import { stridesFor } from "../../chunked-array.js";
import { checkDimensions } from "../../damage.js";
import { GzipFile } from "../../gzip-file.js";
import { millimetresPer, placeAsStated } from "../../placement.js";
import { type ByteSource, RawReader } from "../../raw-array.js";
import { type StoredVolume, unnamedChannels } from "../../stored-volume.js";

const MAX_HEADER_BYTES = 2 ** 20;
const TYPES: readonly (readonly [RegExp, SampleName])[] = [
  [/^(uchar|unsigned char|uint8(_t)?)$/, "uint8"],
  [/^(signed char|int8(_t)?)$/, "int8"],
  [/^(ushort|unsigned short( int)?|uint16(_t)?)$/, "uint16"],
  [/^((signed )?short( int)?|int16(_t)?)$/, "int16"],
  [/^(uint|unsigned int|uint32(_t)?)$/, "uint32"],
  [/^((signed )?int|int32(_t)?)$/, "int32"],
  [/^(ulonglong|unsigned long long( int)?|uint64(_t)?)$/, "uint64"],
  [/^(longlong|(signed )?long long( int)?|int64(_t)?)$/, "int64"],
  [/^float$/, "float32"],
  [/^double$/, "float64"],
];
/** These are the signs that turn each anatomical space into RAS. */
const SPACES: readonly (readonly [RegExp, readonly number[]])[] = [
  [/^(ras|right-anterior-superior)/i, [1, 1, 1]],
  [/^(las|left-anterior-superior)/i, [-1, 1, 1]],
  [/^(lps|left-posterior-superior)/i, [-1, -1, 1]],
];

/** A field's key is its name without spaces, in lower case. */
type Fields = ReadonlyMap<string, string>;

function readHeader(file: LocalFile): { fields: Fields; end: number } {
  const start = file.read(0, Math.min(file.size, MAX_HEADER_BYTES));
  if (start.toString("latin1", 0, 7) !== "NRRD000") throw new InputError(`${file.path}: this is not a NRRD file.`);
  const blank = /\n\r?\n/.exec(start.toString("latin1"));
  const end = blank ? blank.index + blank[0].length : start.length;
  const lines = start.toString("utf8", 0, end).matchAll(/^([a-z ]+): (.*)$/gim);
  return {
    fields: new Map(Array.from(lines, ([, name, value]) => [name.replaceAll(" ", "").toLowerCase(), value.trim()])),
    end,
  };
}

/** Returns one entry per axis, empty for "none". */
function vectorsIn(field: string = ""): number[][] {
  return (field.match(/\([^()]*\)|none/g) ?? []).map((text) =>
    text === "none" ? [] : text.slice(1, -1).split(",").map(Number),
  );
}

/** NRRD lists the fastest axis first. One that has no direction holds channels, or time. */
function axesIn(fields: Fields, rank: number, path: string): AxisMap {
  const directions = vectorsIn(fields.get("spacedirections"));
  const kinds = fields.get("kinds")?.split(/\s+/) ?? [];
  const typeOf = (at: number): string | undefined => {
    if (kinds[at] === "time") return "time";
    const spatial = directions[at] ? directions[at].length > 0 : /^(domain|space|none|\?+)$/.test(kinds[at] ?? "space");
    return spatial ? undefined : "channel";
  };
  return mapAxes(
    Array.from({ length: rank }, (_, at) => ({ type: typeOf(rank - 1 - at) })),
    rank,
    path,
  );
}

/** Lengths without a unit are mm, as ITK and Slicer take them. */
function placeNrrd(fields: Fields, shape: readonly number[], axes: AxisMap): ReturnType<typeof placeAsStated> {
  const size = spatialPart(shape, axes);
  const named = (fields.get("spaceunits") ?? fields.get("units"))?.match(/[^"\s]+/g) ?? ["mm"];
  const unit = (axis: number): number => millimetresPer(named[axis] ?? named[0]) ?? Number.NaN;
  const directions = vectorsIn(fields.get("spacedirections")).reverse();
  const [origin = []] = vectorsIn(fields.get("spaceorigin"));
  const signs = SPACES.find(([name]) => name.test(fields.get("space") ?? ""))?.[1];
  const affine: Affine = [0, 1, 2].flatMap((world) => {
    const steps = axes.space.map((at) => (at < 0 ? Number(world === 2) : (directions[at]?.[world] ?? 0)));
    return [...steps, origin[world] ?? 0].map((value) => value * unit(world) * (signs?.[world] ?? 1));
  });
  if (affine.every(Number.isFinite) && determinant(affine) !== 0) {
    return { grid: { size, affine }, stated: { voxelSize: true, orientation: Boolean(signs) } };
  }
  const spacings = (fields.get("spacings")?.split(/\s+/) ?? []).map((text) => Math.abs(Number(text))).reverse();
  return placeAsStated(size, {
    spacing: vec3((axis) => spacings[axes.space[axis] < 0 ? axes.space[0] : axes.space[axis]] * unit(axis)),
  });
}

function openData(
  path: string,
  fields: Fields,
  headerEnd: number,
  length: number,
): { source: ByteSource; offset: number } {
  const [encoding = "", detached] = [fields.get("encoding")?.toLowerCase(), fields.get("datafile")];
  if (
    !/^(raw|gz|gzip)$/.test(encoding) ||
    Number(fields.get("lineskip") ?? 0) !== 0 ||
    /^LIST\b|%/.test(detached ?? "")
  ) {
    throw new InputError(
      `${path}: only NRRD with raw or gzip voxels in one file, with no line skip, is supported. Save it so.`,
    );
  }
  const [dataPath, start] = detached ? [resolve(dirname(path), detached), 0] : [path, headerEnd];
  const skip = Number(fields.get("byteskip") ?? 0);
  const fileBytes = withFile(dataPath, (file) => file.size);
  const offset = encoding !== "raw" ? skip : skip === -1 ? fileBytes - length : start + skip;
  if (!(offset >= 0)) throw new Error("its byte skip does not fit its length");
  const source = encoding === "raw" ? new LocalFile(dataPath) : new GzipFile(dataPath, start);
  try {
    source.expect(offset, length);
  } catch (error) {
    source.close();
    throw error;
  }
  return { source, offset };
}

export function openNrrd(path: string): StoredVolume {
  const { fields, end } = withFile(path, readHeader);
  const name = TYPES.find(([spelling]) => spelling.test(fields.get("type")?.toLowerCase() ?? ""))?.[1];
  if (!name) throw new InputError(`${path}: its header names no type of grey values.`);
  const type: SampleType = { name, bigEndian: fields.get("endian") === "big" };
  const shape = (fields.get("sizes")?.split(/\s+/) ?? []).map(Number).reverse();
  const axes = axesIn(fields, shape.length, path);
  const [size, channels, timepoints] = [spatialPart(shape, axes), shape[axes.channel] ?? 1, shape[axes.time] ?? 1];
  checkDimensions(path, size, channels, timepoints);
  const { grid, stated } = placeNrrd(fields, shape, axes);
  const { source, offset } = openData(path, fields, end, product(size) * channels * timepoints * sampleBytes(type));
  const reader = new RawReader(source);
  const strides = stridesFor(shape);
  return {
    format: "NRRD",
    dataType: dataTypeFor(type),
    timepoints,
    channels: unnamedChannels(channels),
    levels: [{ ...grid, chunk: [size[0], size[1], 1] }],
    decodeUnit: source instanceof LocalFile ? [size[0], 1, 1] : undefined,
    stated,
    position: "matrix",
    fill({ box, channel, time }, into) {
      const first = channel * (strides[axes.channel] ?? 0) + time * (strides[axes.time] ?? 0);
      return reader.fill(
        { offset: offset + first * sampleBytes(type), strides: spatialPart(strides, axes), type },
        box,
        into,
      );
    },
    close: async () => source.close(),
  };
}
