// Reads TIFF and BigTIFF, with the metadata of OME, ImageJ or tifffile. It is our own code because geotiff.js was slow
// (31 MB/s for deflate against 172, and 5 for LZW) and fails on big-endian files of several strips or tiles, and utif2
// has no BigTIFF.
import { InputError } from "../../../core/errors.js";
import type { Vec3 } from "../../../core/geometry/affine.js";
import { withFile } from "../../../core/local-file.js";
import { dataTypeFor } from "../../../core/samples.js";
import { checkDimensions, damaged } from "../../damage.js";
import { coarserGrid, guessFactors, placeAsStated } from "../../placement.js";
import type { StoredVolume } from "../../stored-volume.js";
import { readText } from "../../tables/text.js";
import { parseXml } from "../../xml.js";
import { expectAlike, fillFromPlanes, type Plane } from "../planes/plane.js";
import { imageJSeries, plainSeries } from "./descriptions.js";
import { Directory, listPages, readTiffHeader, TAG } from "./directory.js";
import { imageStoredIn, isOmeXml, type OmeImage, omeSeries, omeSpacing, siblingOf } from "./ome.js";
import { TiffPage } from "./page.js";
import { type PlaneAddress, planeCount, type Series } from "./series.js";

const MAX_LEVELS = 32;

/** Finds the pages of any number of files. Only their offsets are kept, so that no file stays open. */
class Pages {
  private readonly offsets: Map<string, number[]> = new Map();

  use<Result>({ path, page }: PlaneAddress, visit: (directory: Directory, pages: number) => Result): Result {
    try {
      return withFile(path, (file) => {
        const header = readTiffHeader(file);
        const offsets = this.offsets.get(path) ?? listPages(file, header);
        this.offsets.set(path, offsets);
        if (!(page in offsets)) {
          throw new InputError(
            `${path}: it has ${offsets.length} pages, but page ${page + 1} is needed. It is incomplete.`,
          );
        }
        return visit(new Directory(file, header, offsets[page]), offsets.length);
      });
    } catch (error) {
      throw damaged(path, error);
    }
  }

  /** Coarser levels are the sub-directories of each page. */
  plane(address: PlaneAddress, level: number, unlisted: boolean = false): Plane {
    return this.use(unlisted ? { ...address, page: 0 } : address, (directory) => {
      if (level === 0) return new TiffPage(directory, unlisted ? address.page : 0);
      const offset = directory.numbers(TAG.subDirectories)[level - 1];
      return new TiffPage(new Directory(directory.file, directory.header, offset));
    });
  }
}

function descriptionOf(path: string): string {
  if (/\.(ome|xml)$/i.test(path)) return readText(path);
  return new Pages().use({ path, page: 0 }, (first) => first.text(TAG.description));
}

/** Returns what OME metadata says of a file, from the file itself or from the one that it points to. */
export function omeImageOf(path: string, description: string = descriptionOf(path)): OmeImage | undefined {
  if (!isOmeXml(description)) return undefined;
  const embedded = parseXml(description);
  const elsewhere = embedded.first("BinaryOnly")?.attributes.MetadataFile;
  const holder = elsewhere ? siblingOf(path, elsewhere) : path;
  const ome = elsewhere ? parseXml(descriptionOf(holder)) : embedded;
  return { ome, image: imageStoredIn(ome, path, embedded.attributes.UUID), path, holder };
}

function findSeries(path: string, pages: Pages): Series {
  const description = descriptionOf(path);
  const described = omeImageOf(path, description);
  if (described) return omeSeries(described);
  const parse = description.startsWith("ImageJ=") ? imageJSeries : plainSeries;
  return pages.use({ path, page: 0 }, (first, count) => parse(description, first, count));
}

/** Opens a file that is one plane of a folder. */
export function openTiffPlane(path: string): Plane {
  return new Pages().use({ path, page: 0 }, (directory, count) => {
    if (count === 1) return new TiffPage(directory);
    throw new InputError(`${path}: this is a stack of ${count} planes, not one plane. Name it on its embedded.`);
  });
}

/** Returns the voxel size in mm that a plane's own metadata gives for the whole stack, z included. */
export function spacingInPlane(path: string): Vec3 | undefined {
  const description = descriptionOf(path);
  if (isOmeXml(description)) return omeSpacing(parseXml(description), path);
  if (!/^ImageJ=.*^spacing=/ms.test(description)) return undefined;
  return new Pages().use({ path, page: 0 }, (first) => imageJSeries(description, first, 1).placement.spacing);
}

/**
 * Says whether these files are the planes of several channels or time points, as the OME metadata of the first lists
 * them.
 */
export function isOmeSet(paths: readonly string[]): boolean {
  if (!/\.ome\.\w+$/i.test(paths[0])) return false;
  try {
    const { counts } = findSeries(paths[0], new Pages());
    return planeCount(counts) === paths.length && counts.z < paths.length;
  } catch {
    // Part of a set, such as one channel, is still a stack of planes; any real fault is reported when it is read so.
    return false;
  }
}

export function openTiff(path: string): StoredVolume {
  const pages = new Pages();
  const series = findSeries(path, pages);
  const { counts, unlisted } = series;
  const origin = series.locate({ z: 0, c: 0, t: 0 });
  const coarser = pages.use(origin, (directory) => directory.numbers(TAG.subDirectories).length);
  const models = Array.from({ length: Math.min(1 + coarser, MAX_LEVELS) }, (_, level) => pages.plane(origin, level));
  const [{ samples, type, decodeUnit }] = models;
  const sizes = models.map(({ size }): Vec3 => [size[0], size[1], counts.z]);
  checkDimensions(path, sizes[0], counts.c * samples, counts.t);
  const planeAt = (z: number, c: number, t: number, level: number): Plane =>
    expectAlike(pages.plane(series.locate({ z, c, t }), level, unlisted), models[level]);
  // A file that is cut short is refused now, and not hours into a run.
  planeAt(counts.z - 1, counts.c - 1, counts.t - 1, 0);
  const { grid, stated } = placeAsStated(sizes[0], series.placement);
  return {
    format: series.format,
    dataType: dataTypeFor(type),
    timepoints: counts.t,
    channels: Array.from({ length: counts.c * samples }, (_, at) => series.channelNames?.[at]),
    levels: sizes.map((size, at) => ({
      ...coarserGrid(grid, size, guessFactors(grid.size, size)),
      chunk: models[at].size,
    })),
    decodeUnit,
    stated,
    position: series.placement.translation ? "translation" : "none",
    fill: ({ box, level, channel, time }, into) =>
      fillFromPlanes(box, into, (z, area, part) =>
        planeAt(z, Math.floor(channel / samples), time, level).fill(area, channel % samples, part),
      ),
    close: async () => undefined,
  };
}
