import { existsSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { InputError } from "../../../core/errors.js";
import { vec3 } from "../../../core/geometry/affine.js";
import { parseOrientation } from "../../../core/geometry/orientation.js";
import { millimetresPer, ORIENTATION_KEY, type Placement } from "../../placement.js";
import type { XmlElement } from "../../xml.js";
import { type PlaneIndex, planeCount, planeNumber, type Series } from "./series.js";

export function isOmeXml(text: string): boolean {
  return /^\s*</.test(text) && /<(\w+:)?OME[\s>]/.test(text);
}

/** Returns a file that the metadata names. It must lie beside the file that names it. */
export function siblingOf(path: string, name: string): string {
  return join(dirname(path), basename(name.replaceAll("\\", "/")));
}

function lengthOf(element: XmlElement | undefined, name: string, defaultUnit: string): number {
  const unit = millimetresPer(element?.attributes[`${name}Unit`] ?? defaultUnit);
  return Number(element?.attributes[name]?.replace(",", ".")) * (unit ?? Number.NaN);
}

function placementIn(ome: XmlElement, pixels: XmlElement, path: string): Partial<Placement> {
  const [x, y, z] = [..."XYZ"].map((axis) => lengthOf(pixels, `PhysicalSize${axis}`, "µm"));
  const firstPlane = pixels.all("Plane").find(({ attributes }) => Number(attributes.TheZ) === 0);
  const letters = ome
    .first("StructuredAnnotations")
    ?.all("MapAnnotation")
    .flatMap((annotation) => annotation.first("Value")?.all("M") ?? [])
    .find(({ attributes }) => attributes.K === ORIENTATION_KEY)?.text;
  return {
    spacing: [x, y, z || (Number(pixels.attributes.SizeZ) === 1 ? x : z)],
    translation: vec3((axis) => lengthOf(firstPlane, `Position${"XYZ"[axis]}`, "reference frame") || 0),
    orientation: letters && parseOrientation(letters, path),
  };
}

/** One file sees this image in the OME metadata. */
export interface OmeImage {
  readonly ome: XmlElement;
  readonly image: XmlElement | undefined;
  /** `path` was opened, and `holder` holds the XML. */
  readonly path: string;
  readonly holder: string;
}

/**
 * Finds the first image with planes in the file at `path`, known by its name or its `uuid`, or else the first of all.
 * With a file for each stage position, as Micro-Manager writes them, the metadata lists the images of all the files.
 */
export function imageStoredIn(ome: XmlElement, path: string, uuid: string | undefined): XmlElement | undefined {
  const images = ome.all("Image");
  const firstWith = (isOwn: (file: XmlElement) => boolean): XmlElement | undefined =>
    images.find((image) =>
      image
        .first("Pixels")
        ?.all("TiffData")
        .some((entry) => entry.all("UUID").some(isOwn)),
    );
  return (
    firstWith(({ attributes }) => basename(siblingOf(path, attributes.FileName ?? "")) === basename(path)) ??
    firstWith(({ text }) => text.trim() === uuid) ??
    images[0]
  );
}

/** A run is consecutive planes on consecutive pages. */
interface Run {
  readonly path: string;
  readonly page: number;
  readonly first: number;
  readonly length: number;
}

function runsIn({ ome, path, holder }: OmeImage, pixels: XmlElement, number: (index: PlaneIndex) => number): Run[] {
  const entries = pixels.all("TiffData");
  const nameIn = (entry: XmlElement): string | undefined => entry.first("UUID")?.attributes.FileName;
  const oneFile = new Set(entries.map(nameIn)).size === 1 && !/\.ome$/i.test(path);
  const runs = entries.map((entry) => {
    const { IFD, PlaneCount, NumPlanes, FirstZ = 0, FirstC = 0, FirstT = 0 } = entry.attributes;
    const name = nameIn(entry);
    const inHolder = !name || entry.first("UUID")?.text.trim() === ome.attributes.UUID;
    return {
      // A file that was renamed, as into a BIDS dataset, still names itself as it was.
      path: name && oneFile ? path : inHolder ? holder : siblingOf(path, name),
      page: Number(IFD ?? 0),
      first: number({ z: Number(FirstZ), c: Number(FirstC), t: Number(FirstT) }),
      length: Number(PlaneCount ?? NumPlanes ?? (IFD === undefined ? Number.POSITIVE_INFINITY : 1)),
    };
  });
  const absent = [...new Set(runs.map((run) => run.path))].find((file) => !existsSync(file));
  if (absent) throw new InputError(`${path}: its planes are also in ${absent}, which is missing.`);
  return runs.length > 0
    ? runs.sort((a, b) => a.first - b.first)
    : [{ path: holder, page: 0, first: 0, length: Number.POSITIVE_INFINITY }];
}

/** Returns the voxel size alone, for a folder whose planes each carry the metadata of the whole scan. */
export function omeSpacing(ome: XmlElement, path: string): Placement["spacing"] | undefined {
  const pixels = ome.first("Image")?.first("Pixels");
  return pixels?.attributes.PhysicalSizeZ ? placementIn(ome, pixels, path).spacing : undefined;
}

function formatOfImage({ ome, image }: OmeImage): string {
  const images = ome.all("Image");
  if (images.length === 1) return "OME-TIFF";
  const place = images.indexOf(image as XmlElement);
  return `OME-TIFF, ${place === 0 ? "the first" : `number ${place + 1}`} of ${images.length} images`;
}

export function omeSeries(described: OmeImage): Series {
  const { ome, image, holder } = described;
  const pixels = image?.first("Pixels");
  if (!pixels) throw new Error("its OME metadata describes no image");
  const { SizeZ, SizeC, SizeT, DimensionOrder = "XYZCT" } = pixels.attributes;
  const channels = pixels.all("Channel");
  const samples = Number(channels[0]?.attributes.SamplesPerPixel ?? 1);
  const counts = { z: Number(SizeZ), c: Number(SizeC) / samples, t: Number(SizeT) };
  const order = DimensionOrder.slice(2).toLowerCase();
  if ([...order].sort().join("") !== "ctz") throw new Error(`${DimensionOrder} is not an order of dimensions`);
  const runs = runsIn(described, pixels, (index) => planeNumber(index, counts, order));
  return {
    format: formatOfImage(described),
    counts,
    channelNames: samples === 1 ? channels.map(({ attributes }) => attributes.Name?.trim() || undefined) : [],
    placement: placementIn(ome, pixels, holder),
    locate(index) {
      const number = planeNumber(index, counts, order);
      const run = runs[number]?.first === number ? runs[number] : runs.findLast(({ first }) => first <= number);
      if (run && number < run.first + run.length) return { path: run.path, page: run.page + number - run.first };
      throw new InputError(
        `${holder}: its OME metadata does not say where plane ${number + 1} of ${planeCount(counts)} is.`,
      );
    },
  };
}
