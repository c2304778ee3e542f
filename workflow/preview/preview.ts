// `wf preview`: writes a page on which a stain's settings can be tried on a few crops of one scan.
import { existsSync, mkdtempSync, readFileSync, realpathSync, statSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, dirname, join, resolve } from "node:path";
import { inlineYaml } from "../../config/edit.js";
import { resolveSelection } from "../../config/selection.js";
import { readLayers } from "../../config/sources.js";
import { resolveStain } from "../../config/stain.js";
import { stainKey } from "../../config/stain-names.js";
import type { Correction } from "../../config/types.js";
import { InputError } from "../../imaging/core/errors.js";
import { withPool } from "../../imaging/core/pool/pool.js";
import { isRemote } from "../../imaging/io/paths.js";
import { readText } from "../../imaging/io/tables/text.js";
import { formatNumber } from "../../imaging/report/kit/markup.js";
import { isPreviewPage, previewPage } from "../../imaging/report/pages/preview-page.js";
import { budgetOf } from "../budget.js";
import type { FoundChannel } from "../dataset/channels.js";
import { DatasetFolder } from "../dataset/folder.js";
import { toLabel } from "../dataset/names.js";
import { printWarning } from "../engine/output.js";
import { type BudgetOptions, type GeometryOptions, volumeSource } from "../options.js";
import { writeIntoFolder } from "../output-folder.js";
import { chooseScan } from "./choose-scan.js";
import { type Channel, lookAt } from "./look.js";

export interface PreviewFlags extends BudgetOptions, GeometryOptions {
  readonly stain: string;
  readonly subject?: string;
  readonly configfile?: readonly string[];
  readonly config?: readonly string[];
  readonly output?: string;
  readonly force?: boolean;
}

const LARGEST_PAGE_BYTES = 15e6;

function liesIn(root: string, path: string): boolean {
  if (isRemote(root)) return false;
  const top = realpathSync(root);
  const climbs = (folder: string): boolean =>
    (existsSync(folder) && realpathSync(folder) === top) || (folder !== dirname(folder) && climbs(dirname(folder)));
  return climbs(resolve(path));
}

/** The dataset is never written to, so from inside it the page goes to the folder for temporary files. */
function pagePath(root: string, name: string, { output, force }: PreviewFlags): string {
  const place = output ?? (liesIn(root, ".") ? mkdtempSync(join(tmpdir(), "spimflow-preview-")) : ".");
  const path = resolve(/\.html?$/i.test(place) ? place : join(place, name));
  if (liesIn(root, path))
    throw new InputError(`${path} lies in the dataset, which is never written to. Choose another place.`);
  if (!existsSync(path)) return path;
  const found = statSync(path);
  if (!found.isFile()) throw new InputError(`${path} is a folder. Choose another name.`);
  if (force || (found.size < LARGEST_PAGE_BYTES && isPreviewPage(readFileSync(path, "utf8")))) return path;
  throw new InputError(
    `${path} exists, and is not an earlier preview. Choose another name, or add --force to replace it.`,
  );
}

function correctionKeys(correction: Correction): Record<string, string | number | undefined> {
  return {
    correction_method: correction.method,
    ...(correction.method === "gaussian" && { correction_gaussian_sigma: correction.sigmaMm }),
    ...(correction.method === "n4" && {
      correction_n4_spline_spacing: correction.splineSpacingMm,
      correction_n4_iters: correction.iterations,
    }),
  };
}

/** Tiles are not fused yet, so the middle one stands for them. */
function stored({ volume, index, tiles }: FoundChannel): Channel {
  const tile = tiles?.sources[tiles.sources.length >> 1];
  return tile ? { source: tile, channel: tile.channel?.stored ?? index } : { source: volume.source, channel: index };
}

/** A preview needs no template and no earlier run. */
export async function previewAction(location: string, flags: PreviewFlags): Promise<void> {
  const { configfile = [], config = [] } = flags;
  const layers = readLayers(
    configfile.map((path) => ({ path, text: readText(path) })),
    config,
  );
  const dataset = await DatasetFolder.open(location);
  // Crops are shown as they were imaged, so no orientation need be stated.
  const inspection = {
    dataset,
    given: volumeSource(dataset.root, flags),
    findsOrientation: true,
    staining: resolveSelection(layers).staining,
    warn: printWarning,
  };
  const { name, channel, channels } = await chooseScan(inspection, flags.stain, flags.subject);
  const spelling =
    layers.namesUnder("stain_defaults").find((listed) => stainKey(listed) === stainKey(channel.stain)) ?? channel.stain;
  const settings = resolveStain(layers, spelling, printWarning);
  const [anatomy] = layers
    .get("stains_for_reg")
    .value.flatMap((wanted) => channels.filter(({ stain }) => stainKey(stain) === stainKey(String(wanted))));
  const path = pagePath(dataset.root, `${name}_stain-${toLabel(channel.stain)}_preview.html`, flags);
  const level = layers.get("segmentation_level").value;
  const request = { stain: stored(channel), anatomy: anatomy && stored(anatomy), settings, level };
  const preview = await withPool(budgetOf(flags), (pool) => lookAt(request, pool));
  if (channel.tiles)
    preview.warnings.push(`${name} is stored in tiles. This is ${basename(request.stain.source.path)} alone.`);
  const yaml = {
    key: inlineYaml(spelling),
    configFor(threshold: string): Record<string, string> {
      const keys = preview.configFor(threshold);
      return settings.cleaned ? { ...keys, seg_method: `${keys.seg_method}+cleaned` } : keys;
    },
    correction: correctionKeys(settings.correction),
  };
  const page = previewPage({ ...preview, title: `${channel.stain} in ${name}`, yaml });
  await writeIntoFolder(dirname(path), [basename(path)], true, async (staging) =>
    writeFileSync(join(staging, basename(path)), page),
  );
  preview.warnings.forEach(printWarning);
  console.error(
    `${channel.stain} in ${name}: ${settings.desc}, threshold ${formatNumber(preview.threshold, 4)}. Open this page:`,
  );
  console.log(path);
}
