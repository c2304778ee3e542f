import { randomUUID } from "node:crypto";
import type { ImageSpec } from "../../output/output.js";
import { ORIENTATION_KEY, placementOf, toMicrometres } from "../../placement.js";
import { escapeXml } from "../../xml.js";

const NAMESPACE = "http://www.openmicroscopy.org/Schemas/OME/2016-06";
const FLOAT_TYPES: Readonly<Record<string, string>> = { float32: "float", float64: "double" };

type Attributes = Readonly<Record<string, string | number | undefined>>;

function element(name: string, attributes: Attributes, ...content: string[]): string {
  const pairs = Object.entries(attributes).filter(([, value]) => value !== undefined);
  const start = [name, ...pairs.map(([key, value]) => `${key}="${escapeXml(String(value))}"`)].join(" ");
  return content.length > 0 ? `<${start}>${content.join("")}</${name}>` : `<${start}/>`;
}

function lengths(name: string, millimetres: readonly number[]): Attributes {
  const pairs = [..."XYZ"].flatMap((axis, at) => [
    [name + axis, toMicrometres(millimetres[at])],
    [`${name}${axis}Unit`, "µm"],
  ]);
  return Object.fromEntries(pairs);
}

/** Describes pages that run through z, then the channels, then time. */
export function omeXml({ grid, dataType, channels, timepoints, stated }: ImageSpec): string {
  const { orientation, spacing, translation } = placementOf(grid);
  const [SizeX, SizeY, SizeZ] = grid.size;
  const shape = { DimensionOrder: "XYZCT", SizeX, SizeY, SizeZ, SizeC: channels.length, SizeT: timepoints };
  const pixels = element(
    "Pixels",
    {
      ID: "Pixels:0",
      Type: FLOAT_TYPES[dataType] ?? dataType,
      ...shape,
      ...(stated.voxelSize && lengths("PhysicalSize", spacing)),
    },
    ...channels.map((Name, at) => element("Channel", { ID: `Channel:0:${at}`, Name, SamplesPerPixel: 1 })),
    element("TiffData", { IFD: 0, PlaneCount: SizeZ * channels.length * timepoints }),
    element("Plane", { TheZ: 0, TheC: 0, TheT: 0, ...lengths("Position", translation) }),
  );
  const id = { ID: "Annotation:0" };
  const annotation = element(
    "MapAnnotation",
    id,
    element("Value", {}, element("M", { K: ORIENTATION_KEY }, orientation)),
  );
  const ome = element(
    "OME",
    { xmlns: NAMESPACE, UUID: `urn:uuid:${randomUUID()}`, Creator: "spimflow" },
    element("Image", { ID: "Image:0" }, pixels, stated.orientation ? element("AnnotationRef", id) : ""),
    stated.orientation ? element("StructuredAnnotations", {}, annotation) : "",
  );
  return `<?xml version="1.0" encoding="UTF-8"?>${ome}`;
}
