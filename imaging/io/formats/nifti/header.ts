import { InputError } from "../../../core/errors.js";
import { type Affine, determinant, scaleAndShift, type Vec3, vec3 } from "../../../core/geometry/affine.js";
import { type Grid, spacingOf } from "../../../core/geometry/grid.js";
import { intendedDecimal, type SampleName, type SampleType, sampleBytes } from "../../../core/samples.js";
import type { DataType } from "../../../core/voxels.js";
import { checkDimensions } from "../../damage.js";
import { affineFromQuaternion, quaternionOf } from "./quaternion.js";

type FieldType = "Uint8" | "Int16" | "Int32" | "Float32" | "Float64" | "BigInt64";
type Field = readonly [offset: number, type: FieldType];

/** Each field has its place in NIfTI-1, and then in NIfTI-2. */
// biome-ignore format: a table
const FIELDS = {
  headerBytes: [[0, "Int32"], [0, "Int32"]],
  dim: [[40, "Int16"], [16, "BigInt64"]],
  intent: [[68, "Int16"], [504, "Int32"]],
  datatype: [[70, "Int16"], [12, "Int16"]],
  bitpix: [[72, "Int16"], [14, "Int16"]],
  pixdim: [[76, "Float32"], [104, "Float64"]],
  voxelOffset: [[108, "Float32"], [168, "BigInt64"]],
  scaling: [[112, "Float32"], [176, "Float64"]],
  units: [[123, "Uint8"], [500, "Int32"]],
  formCodes: [[252, "Int16"], [344, "Int32"]],
  quaternion: [[256, "Float32"], [352, "Float64"]],
  sform: [[280, "Float32"], [400, "Float64"]],
} as const satisfies Record<string, readonly [Field, Field]>;

const VERSIONS = [
  { headerBytes: 348, magicAt: 344, magic: "n+1\0" },
  { headerBytes: 540, magicAt: 4, magic: "n+2\0\r\n\x1a\n" },
] as const;

// biome-ignore format: a table
const TYPE_CODES: Readonly<Record<number, SampleName>> = {
  2: "uint8", 4: "int16", 8: "int32", 16: "float32", 64: "float64",
  256: "int8", 512: "uint16", 768: "uint32", 1024: "int64", 1280: "uint64",
};
/** The unit's code is the index. A file that names none is in mm. */
const MILLIMETRES_PER_UNIT = [1, 1000, 1, 0.001];
const UNIT_MILLIMETRE = 2;
const FORM_SCANNER = 1;
const INTENT_VECTOR = 1007;
const EXTENSION_FLAG_BYTES = 4;
const MAX_VERSION_1_SIDE = 32_767;

/** The fourth dimension is time, and the fifth holds channels or the components of a vector. */
export interface NiftiShape extends Grid {
  readonly timepoints: number;
  readonly channels: number;
}

export interface NiftiHeader extends NiftiShape {
  readonly version: number;
  readonly type: SampleType;
  readonly voxelOffset: number;
  readonly scaling: { readonly slope: number; readonly intercept: number } | undefined;
  readonly stated: { readonly voxelSize: boolean; readonly orientation: boolean };
}

type FieldReader = (name: keyof typeof FIELDS, count?: number) => number[];

function widthOf(type: FieldType): number {
  return Number(type.replace(/\D+/, "")) / 8;
}

/** Returns the length of the header that starts with these four bytes. */
export function headerLength(start: Buffer, path: string): number {
  const found = VERSIONS.find(({ headerBytes }) => [start.readInt32LE(), start.readInt32BE()].includes(headerBytes));
  if (!found) throw new InputError(`${path}: this is not a NIfTI file.`);
  return found.headerBytes;
}

export function parseHeader(bytes: Buffer, path: string): NiftiHeader {
  const version = VERSIONS.findIndex(({ headerBytes }) => headerBytes === bytes.length);
  const { magic, magicAt } = VERSIONS[version];
  if (bytes.toString("latin1", magicAt, magicAt + 3) !== magic.slice(0, 3)) {
    throw new InputError(`${path}: this is not a single-file NIfTI image. Save it as .nii or .nii.gz.`);
  }
  const bigEndian = bytes.readInt32LE() !== bytes.length;
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const field: FieldReader = (name, count = 1) => {
    const [offset, type] = FIELDS[name][version];
    return Array.from({ length: count }, (_, at) =>
      Number(view[`get${type}`](offset + at * widthOf(type), !bigEndian)),
    );
  };
  const [rank, ...sides] = field("dim", 8);
  if (rank < 1 || rank > 7) throw new Error(`it claims ${rank} dimensions`);
  const [x, y, z, timepoints, ...further] = sides.map((side, at) => (at < rank ? side : 1));
  const channels = further[0] * further[1] * further[2];
  checkDimensions(path, [x, y, z], channels, timepoints);
  const name = TYPE_CODES[field("datatype")[0]];
  if (!name) throw new InputError(`${path}: NIfTI data type ${field("datatype")} is not a grey value. Save it as one.`);
  const [slope, intercept] = field("scaling", 2).map((value) => (Number.isFinite(value) ? value : 0));
  return {
    version: version + 1,
    size: [x, y, z],
    timepoints,
    channels,
    type: { name, bigEndian },
    voxelOffset: Math.max(field("voxelOffset")[0], bytes.length + EXTENSION_FLAG_BYTES),
    scaling: slope === 0 || (slope === 1 && intercept === 0) ? undefined : { slope, intercept },
    ...placement(field),
  };
}

function placement(field: FieldReader): Pick<NiftiHeader, "affine" | "stated"> {
  const [handedness, ...steps] = field("pixdim", 4).map(intendedDecimal);
  const spacing = vec3((axis) => (Number.isFinite(steps[axis]) && Math.abs(steps[axis])) || 1);
  const [qformCode, sformCode] = field("formCodes", 2);
  const forms = [
    sformCode > 0 ? field("sform", 12).map(intendedDecimal) : undefined,
    qformCode > 0
      ? affineFromQuaternion(field("quaternion", 6).map(intendedDecimal), spacing, handedness < 0)
      : undefined,
  ];
  const form = forms.find((affine) => affine?.every(Number.isFinite) && determinant(affine) !== 0);
  const unit = MILLIMETRES_PER_UNIT[field("units")[0] & 7] ?? 1;
  const affine: Affine = form ?? scaleAndShift(spacing, [0, 0, 0]);
  return {
    affine: affine.map((value) => value * unit),
    stated: { voxelSize: Boolean(form) || (steps[0] > 0 && steps[1] > 0), orientation: Boolean(form) },
  };
}

/** Encodes everything before the voxels: little-endian, in mm, NIfTI-1 unless a side is too long for it. */
export function encodeHeader(
  shape: NiftiShape,
  dataType: DataType,
  { vector = false }: { vector?: boolean } = {},
): Buffer {
  const sides = [...shape.size, shape.timepoints, shape.channels];
  const version = Math.max(...sides) > MAX_VERSION_1_SIDE ? 1 : 0;
  const { headerBytes, magic, magicAt } = VERSIONS[version];
  const bytes = Buffer.alloc(headerBytes + EXTENSION_FLAG_BYTES);
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const spacing: Vec3 = spacingOf(shape);
  const values: Record<keyof typeof FIELDS, readonly number[]> = {
    headerBytes: [headerBytes],
    dim: [shape.channels > 1 ? 5 : shape.timepoints > 1 ? 4 : 3, ...sides, 1, 1],
    intent: [vector ? INTENT_VECTOR : 0],
    datatype: [Number(Object.entries(TYPE_CODES).find(([, name]) => name === dataType)?.[0])],
    bitpix: [8 * sampleBytes({ name: dataType, bigEndian: false })],
    pixdim: [Math.sign(determinant(shape.affine)), ...spacing, 1, 1, 1, 1],
    voxelOffset: [bytes.length],
    scaling: [1, 0],
    units: [UNIT_MILLIMETRE],
    formCodes: [FORM_SCANNER, FORM_SCANNER],
    quaternion: quaternionOf(shape.affine, spacing),
    sform: shape.affine,
  };
  for (const [name, numbers] of Object.entries(values)) {
    const [offset, type] = FIELDS[name as keyof typeof FIELDS][version];
    for (const [at, value] of numbers.entries()) {
      if (type === "BigInt64") view.setBigInt64(offset + 8 * at, BigInt(value), true);
      else view[`set${type}`](offset + at * widthOf(type), value, true);
    }
  }
  bytes.write(magic, magicAt, "latin1");
  return bytes;
}
