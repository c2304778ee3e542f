// Reads a stack with one TIFF or PNG file for each plane. Our TIFF reader and fast-png decode the files. Our own part
// is to put them in order, and to refuse a stack with missing or foreign planes.
import { isMainThread } from "node:worker_threads";
import { dataTypeFor } from "../../../core/samples.js";
import { placeAsStated } from "../../placement.js";
import { formatNamed } from "../../registry.js";
import { type StoredVolume, unnamedChannels } from "../../stored-volume.js";
import { isOmeSet, openTiff, openTiffPlane, spacingInPlane } from "../tiff/read.js";
import { inStackOrder, listPlanes } from "./list.js";
import { expectAlike, fillFromPlanes, type Plane } from "./plane.js";

function isPng(path: string): boolean {
  return formatNamed(path)?.name === "PNG";
}

/** Opens a volume of one plane per file, unless the first TIFF file itself describes the whole image. */
export async function openPlanes(files: readonly string[]): Promise<StoredVolume> {
  if ((files.length === 1 && !isPng(files[0])) || isOmeSet(files)) return openTiff(files[0]);
  const paths = inStackOrder(files);
  const png = paths.some(isPng) ? await import("./png.js") : undefined;
  const open = (path: string): Plane => (png && isPng(path) ? png.openPngPlane(path) : openTiffPlane(path));
  // If the first plane is the odd one, the middle one shows it.
  const model = open(paths[paths.length >> 1]);
  const planeAt = (z: number): Plane => expectAlike(open(paths[z]), model);
  // Every header is checked before any work starts; worker threads, which come later, need not do it again.
  if (isMainThread) for (const z of paths.keys()) planeAt(z);
  const spacing = isPng(paths[0]) ? undefined : spacingInPlane(paths[0]);
  const { grid, stated } = placeAsStated([model.size[0], model.size[1], paths.length], { spacing });
  return {
    format: `${png ? "PNG" : "TIFF"} planes`,
    dataType: dataTypeFor(model.type),
    timepoints: 1,
    channels: unnamedChannels(model.samples),
    levels: [{ ...grid, chunk: model.size }],
    decodeUnit: model.decodeUnit,
    stated,
    position: "none",
    fill: ({ box, channel }, into) =>
      fillFromPlanes(box, into, (z, area, part) => planeAt(z).fill(area, channel, part)),
    close: async () => undefined,
  };
}

/** Opens the planes in a folder, or those that match a pattern. */
export function openPlanesAt(source: string): Promise<StoredVolume> {
  return openPlanes(listPlanes(source));
}
