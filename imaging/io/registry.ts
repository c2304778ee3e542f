// The registry of image formats: the one place that says which formats exist, how each is recognised, and where its
// reader and writer are. Help, messages and the discovery of scans take their lists from here. A format's own code is
// loaded only when a file needs it, because every command and every worker thread loads this module.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { InputError } from "../core/errors.js";
import type { CreateOutput, ImageSpec, Output, OutputOptions } from "./output/output.js";
import type { StoredVolume } from "./stored-volume.js";

export interface OpenOptions {
  /** The user named this part of the file, such as `/group/array`. */
  readonly part?: string;
  /** The user gave this orientation. A reader need not apply it, as `openVolume` does. */
  readonly orientation?: string;
}

export interface Format {
  /** Messages use this name. */
  readonly name: string;
  /** Its names usually have these endings, in lower case. The help recommends them. */
  readonly endings: readonly string[];
  /** These endings are taken as well, but not recommended. */
  readonly otherEndings?: readonly string[];
  /** These endings are read, but never written. */
  readonly readOnlyEndings?: readonly string[];
  /** A folder that holds a file of one of these names is one image, and nothing else: `--force` may replace it. */
  readonly markers?: readonly string[];
  /** Recognises a folder that has no marker, by looking inside it. */
  readonly sniff?: (folder: string) => boolean;
  readonly open: (path: string, options: OpenOptions) => Promise<StoredVolume>;
  /** A format that is only read has none. */
  readonly create?: CreateOutput;
  /** It can be read from an `https://` or `s3://` address. */
  readonly readsRemotely?: boolean;
  /** A path may go on into the file, as in `scan.h5/group/array`. */
  readonly hasParts?: boolean;
  /** It can store axes that are tilted against the world's. */
  readonly holdsTilt?: boolean;
  /** It stores only the foreground, so conversion takes a threshold for it. */
  readonly isSparse?: boolean;
}

const ZARR_MARKERS = ["zarr.json", ".zgroup", ".zarray", ".zattrs"];

/** Matches the name, or the key, of a file that marks a Zarr group or array. */
export const ZARR_METADATA: RegExp = new RegExp(`(^|/)(${ZARR_MARKERS.join("|").replaceAll(".", "\\.")})$`);

/** Imaris files are HDF5 files, and the reader tells them apart by what they hold as well as by their name. */
const openHdf5: Format["open"] = async (path, { part }) =>
  (await import("./formats/hdf5/read.js")).openHdf5(path, part);

/** Planes are the last resort for a folder, and what a pattern of file names stands for. */
export const PLANES: Format = {
  name: "planes",
  endings: [],
  sniff: () => true,
  open: async (path) => (await import("./formats/planes/read.js")).openPlanesAt(path),
};

/** A folder belongs to the first of these formats that recognises it. */
export const FORMATS: readonly Format[] = [
  {
    name: "Zarr",
    endings: [".ome.zarr", ".ozx", ".ome.zarr.zip"],
    otherEndings: [".zarr", ".zarr.zip"],
    readOnlyEndings: [".zip"],
    markers: ZARR_MARKERS,
    // Early versions of bioformats2raw put the store one level down.
    sniff: (folder) => existsSync(join(folder, "data.zarr")),
    open: async (path, { orientation }) => (await import("./formats/zarr/read.js")).openZarr(path, orientation),
    create: async (path, ...rest) =>
      endingOf(path)?.endsWith(".zarr")
        ? (await import("./formats/zarr/output.js")).createFolderOutput(path, ...rest)
        : (await import("./formats/zarr/zip-output.js")).createZipOutput(path, ...rest),
    readsRemotely: true,
  },
  {
    name: "Imaris",
    endings: [".ims"],
    open: openHdf5,
    create: async (...given) => (await import("./formats/imaris/output.js")).createImarisOutput(...given),
    hasParts: true,
  },
  {
    name: "HDF5",
    endings: [".h5"],
    otherEndings: [".hdf5"],
    open: openHdf5,
    create: async (...given) => (await import("./formats/hdf5/output.js")).createHdf5Output(...given),
    hasParts: true,
  },
  {
    name: "TIFF",
    endings: [".ome.tif", ".tif"],
    otherEndings: [".ome.tiff", ".tiff", ".ome.btf", ".btf"],
    readOnlyEndings: [".companion.ome"],
    open: async (path) => (await import("./formats/tiff/read.js")).openTiff(path),
    create: async (...given) => (await import("./formats/tiff/output.js")).createTiffOutput(...given),
  },
  {
    name: "PNG",
    endings: [".png"],
    open: async (path) => (await import("./formats/planes/read.js")).openPlanes([path]),
  },
  {
    name: "NIfTI",
    endings: [".nii", ".nii.gz"],
    open: async (path) => (await import("./formats/nifti/read.js")).openNifti(path),
    create: async (...given) => (await import("./formats/nifti/output.js")).createNiftiOutput(...given),
    holdsTilt: true,
  },
  {
    name: "NRRD",
    endings: [".nrrd", ".nhdr"],
    open: async (path) => (await import("./formats/nrrd/read.js")).openNrrd(path),
  },
  {
    name: "OpenVDB",
    endings: [".vdb"],
    open: async (path, { part }) => (await import("./formats/vdb/read.js")).openVdb(path, part?.slice(1)),
    create: async (...given) => (await import("./formats/vdb/output.js")).createVdbOutput(...given),
    hasParts: true,
    isSparse: true,
  },
  PLANES,
];

export function allEndings({ endings, otherEndings = [], readOnlyEndings = [] }: Format): string[] {
  return [...endings, ...otherEndings, ...readOnlyEndings];
}

/** These are all the endings that `openVolume` takes. */
export const IMAGE_ENDINGS: readonly string[] = FORMATS.flatMap(allEndings);

const LONGEST_FIRST = IMAGE_ENDINGS.toSorted((a, b) => b.length - a.length);

/** Returns the longest known ending that a name has, in lower case: `.ome.tif` rather than `.tif`. */
export function endingOf(path: string): string | undefined {
  const name = path.toLowerCase().replace(/[/\\]+$/, "");
  return LONGEST_FIRST.find((ending) => name.endsWith(ending));
}

export function withoutEnding(name: string): string {
  return name.slice(0, name.length - (endingOf(name)?.length ?? 0));
}

/** Returns the format that a name's ending stands for, without looking at the disk. */
export function formatNamed(path: string): Format | undefined {
  const ending = endingOf(path);
  return ending ? FORMATS.find((format) => allEndings(format).includes(ending)) : undefined;
}

/** A folder's own ending counts only for a format that can be a folder: one named `stack.tif` holds planes. */
export function formatOfFolder(folder: string): Format {
  const named = formatNamed(folder);
  const recognises = (format: Format): boolean =>
    (format === named && Boolean(format.markers ?? format.sniff)) ||
    Boolean(format.markers?.some((name) => existsSync(join(folder, name))) || format.sniff?.(folder));
  return FORMATS.find(recognises) as Format;
}

/** Says whether a file of this name marks its folder as one image. */
export function isMarker(name: string): boolean {
  return FORMATS.some(({ markers }) => markers?.includes(name));
}

/** Lists alternatives for a message: "a, b or c". */
function anyOf(words: readonly string[]): string {
  return [words.slice(0, -1).join(", "), ...words.slice(-1)].filter(Boolean).join(" or ");
}

/** Lists the names of the formats that have a trait, for a message. */
export function listNames(trait: keyof Format): string {
  return anyOf(FORMATS.filter((format) => format[trait]).map(({ name }) => name));
}

/** Lists the usual endings of the formats that have a trait, for help or a message. */
export function listEndings(trait: keyof Format): string {
  return anyOf(FORMATS.filter((format) => format[trait]).flatMap(({ endings }) => endings));
}

/** Returns the writer that the ending of `path` asks for, and refuses a name that asks for none. */
export function writerFor(path: string): CreateOutput {
  const { create, readOnlyEndings } = formatNamed(path) ?? {};
  if (create && !readOnlyEndings?.includes(endingOf(path) as string)) return create;
  throw new InputError(`${path}: the name must end in the format to write: ${listEndings("create")}.`);
}

/** Starts an image at `path`, in the format that its ending names. */
export async function createOutput(path: string, image: ImageSpec, options: OutputOptions = {}): Promise<Output> {
  return writerFor(path)(path, image, options);
}
