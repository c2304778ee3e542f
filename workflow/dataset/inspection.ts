import type { Warn } from "../../imaging/core/errors.js";
import { parseOrientation } from "../../imaging/core/geometry/orientation.js";
import { type GeometryOptions, volumeSource } from "../options.js";
import type { Inspection } from "./channels.js";
import type { DatasetFolder } from "./folder.js";

/** The letters of the `orientation` setting. There are none for "auto". */
export function givenOrientation(setting: string | undefined): string | undefined {
  return setting && setting !== "auto" ? parseOrientation(setting, "orientation") : undefined;
}

/** How a run, and whatever checks for one, reads a dataset's headers. */
export function inspectionOf(
  dataset: DatasetFolder,
  { voxelSize, orientation }: GeometryOptions,
  warn: Warn,
): Inspection {
  const given = volumeSource(dataset.root, { voxelSize, orientation: givenOrientation(orientation) });
  return { dataset, given, findsOrientation: orientation === "auto", warn };
}
