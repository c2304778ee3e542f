import { readCatalogue } from "../../config/catalogue.js";
import { type Layers, pathOf } from "../../config/layers.js";
import { resolveStains, templatesElsewhere } from "../../config/load.js";
import { resolveSelection } from "../../config/selection.js";
import { readLayers } from "../../config/sources.js";
import type { Warn } from "../../imaging/core/errors.js";
import { isRemote } from "../../imaging/io/paths.js";
import { readText } from "../../imaging/io/tables/text.js";
import type { Inspection } from "../dataset/channels.js";
import { DatasetFolder } from "../dataset/folder.js";
import { givenOrientation, inspectionOf } from "../dataset/inspection.js";
import { printWarning } from "../engine/output.js";
import type { GeometryOptions } from "../options.js";
import { readConfig } from "../pipeline/config.js";
import { findStains, resolveStudy } from "../pipeline/study.js";
import { installedNames } from "../templates/cache.js";

function datasetIn(layers: Layers): string | undefined {
  const setting = layers.find("dataset");
  return setting && (isRemote(setting.value) ? setting.value : pathOf(setting));
}

/** Checks as much as can be checked without the template's files. */
async function checkStains(layers: Layers, inspection: Inspection | undefined, warn: Warn): Promise<void> {
  const settings = {
    stains: resolveStains(layers, warn),
    selection: resolveSelection(layers),
    segmentationLevel: layers.get("segmentation_level").value,
  };
  if (inspection) await findStains(settings, inspection);
}

export async function checkAction(path: string, given: string | undefined, flags: GeometryOptions): Promise<void> {
  let warnings = 0;
  const warn = (text: string): void => {
    warnings++;
    printWarning(text);
  };
  const files = [{ path, text: readText(path) }];
  const layers = readLayers(files, []);
  const dataset = given ?? datasetIn(layers);
  const toFetch = templatesElsewhere({ files, overrides: [] })
    .wanted.map(({ value }) => value)
    .filter((name) => readCatalogue().has(name) && !installedNames().includes(name));
  const request = { ...flags, configfiles: [path], overrides: [], warn };
  // Letters that name no orientation are refused even without a dataset.
  const orientation = flags.orientation ?? layers.find("orientation")?.value;
  givenOrientation(orientation);
  const inspection =
    dataset === undefined
      ? undefined
      : inspectionOf(await DatasetFolder.open(dataset), { ...flags, orientation }, warn);
  if (toFetch.length > 0) await checkStains(layers, inspection, warn);
  else if (inspection) (await resolveStudy(await readConfig(request), inspection)).cohort();
  else await readConfig(request);
  const subject = dataset === undefined ? "" : ` for ${dataset}`;
  const caveat = warnings === 1 ? "the warning" : `the ${warnings} warnings`;
  console.log(warnings === 0 ? `${path} is in order${subject}.` : `${path} can be used${subject}, but read ${caveat}.`);
  if (dataset === undefined) console.error(`To check it against your scans too: wf config check ${path} DATASET`);
  for (const name of toFetch) {
    console.error(
      `${name} is not fetched yet, so only the stains were checked. For the rest, first run: wf template fetch ${name}`,
    );
  }
}
