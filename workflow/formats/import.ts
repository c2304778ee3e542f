import { existsSync, readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { stainKey } from "../../config/stain-names.js";
import { type ChannelChoice, convertVolume } from "../../imaging/blocks/convert/convert.js";
import { InputError } from "../../imaging/core/errors.js";
import { withPool } from "../../imaging/core/pool/pool.js";
import type { OpenedVolume } from "../../imaging/io/open.js";
import type { ImageSpec, OutputOptions } from "../../imaging/io/output/output.js";
import { isRemote } from "../../imaging/io/paths.js";
import { placementOf, toMicrometres } from "../../imaging/io/placement.js";
import { formatNamed, isMarker } from "../../imaging/io/registry.js";
import { writeJson } from "../../imaging/io/tables/text.js";
import { budgetOf } from "../budget.js";
import { printWarning } from "../engine/output.js";
import type { BudgetOptions, GeometryOptions } from "../options.js";
import { writeIntoFolder } from "../output-folder.js";
import { additionsFor, listInDataset } from "./dataset-files.js";
import { withImages } from "./open-image.js";

interface ImportFlags extends BudgetOptions, GeometryOptions, OutputOptions {
  readonly subject: string;
  readonly session?: string;
  readonly sample: string;
  readonly acq?: string;
  readonly stain?: readonly string[];
}

/** Returns the label of a BIDS entity, which may be given with its prefix. */
function labelOf(text: string, entity: string, flag: string): string {
  const label = text.replace(new RegExp(`^${entity}-`), "");
  if (/^[a-z\d]{1,50}$/i.test(label)) return label;
  const example =
    label
      .normalize("NFD")
      .replace(/[^a-z\d]/gi, "")
      .slice(0, 50) || "01";
  throw new InputError(
    `${flag} "${text}": BIDS allows only letters and digits here, 50 at most. Use ${example}, for example.`,
  );
}

function nameChannels(volumes: readonly OpenedVolume[], stains: readonly string[] | undefined): ChannelChoice[] {
  const channels = volumes.flatMap((volume) => volume.channels.map((name, channel) => ({ volume, channel, name })));
  const names = (stains ?? channels.map(({ name }) => name ?? "")).map((name) => name.trim());
  if (names.length !== channels.length || names.some((name) => stainKey(name) === "")) {
    throw new InputError(
      `Give --stain one name for each channel, in order. There ${channels.length === 1 ? "is 1" : `are ${channels.length}`}` +
        ` in ${volumes.map(({ source }) => source.path).join(" and ")}.`,
    );
  }
  const twice = names.find((name, at) => names.findIndex((other) => stainKey(other) === stainKey(name)) < at);
  if (twice) throw new InputError(`Two channels are named ${twice}. Give each its own name with --stain.`);
  return channels.map((channel, at) => ({ ...channel, name: names[at] }));
}

function checkGeometry(volumes: readonly OpenedVolume[]): void {
  const describe = ({ levels }: OpenedVolume): string => {
    const { spacing, orientation } = placementOf(levels[0]);
    return `voxels of ${spacing.map((step) => Number(toMicrometres(step).toPrecision(5))).join(" × ")} µm in ${orientation}`;
  };
  const [first] = volumes;
  for (const volume of volumes) {
    const { path } = volume.source;
    if (!volume.stated.voxelSize)
      throw new InputError(`${path} does not say its voxel size. Add --voxel-size X Y Z, in µm.`);
    if (volume.timepoints > 1) {
      throw new InputError(
        `${path} has ${volume.timepoints} time points, and a scan has one. Pick it with wf convert --time.`,
      );
    }
    if (describe(volume) === describe(first)) continue;
    throw new InputError(
      `${path} has ${describe(volume)}, but ${first.source.path} has ${describe(first)}. ` +
        "Give the right ones with --voxel-size and --orientation.",
    );
  }
  if (first.stated.orientation) return;
  printWarning(
    `${first.source.path} does not say its orientation, so RAS will be assumed, and left and right may be ` +
      "swapped. Import it with --orientation, or add OrientationStringXYZ to the scan's sidecar.",
  );
}

function sidecarFor({ grid, channels, stated }: ImageSpec): object {
  const { spacing, orientation } = placementOf(grid);
  return {
    SampleStaining: channels,
    OrientationStringXYZ: stated.orientation ? orientation : undefined,
    PixelSize: spacing.map(toMicrometres),
    PixelSizeUnits: "um",
  };
}

function checkPlace(dataset: string, folder: string, stem: string): void {
  if (isRemote(dataset)) throw new InputError(`${dataset}: import into a local folder, and upload it afterwards.`);
  if (existsSync(dataset) && !statSync(dataset).isDirectory()) {
    throw new InputError(`${dataset} is a file. The last name must be the dataset's folder.`);
  }
  if (
    existsSync(dataset) &&
    readdirSync(dataset).some((name) => formatNamed(name)?.name === "TIFF" || isMarker(name))
  ) {
    throw new InputError(`${dataset} holds an image, not a dataset. Put the dataset's folder after the sources.`);
  }
  const taken =
    existsSync(folder) && readdirSync(folder).find((name) => name.toLowerCase().startsWith(`${stem.toLowerCase()}.`));
  if (taken) {
    throw new InputError(
      `${join(folder, taken)} exists already. Move it away, or choose another --subject, --session or --acq. ` +
        `To correct its stains, voxel size or orientation, edit ${stem}.json: it needs no new import.`,
    );
  }
}

export async function importScan(paths: readonly string[], flags: ImportFlags): Promise<void> {
  const [sources, [dataset]] = [paths.slice(0, -1), paths.slice(-1)];
  if (sources.length === 0) throw new InputError("Name the source and then the dataset, before any option.");
  const [subject, sample] = [labelOf(flags.subject, "sub", "--subject"), labelOf(flags.sample, "sample", "--sample")];
  const owners = [`sub-${subject}`, ...(flags.session ? [`ses-${labelOf(flags.session, "ses", "--session")}`] : [])];
  const acquisition = flags.acq ? [`acq-${labelOf(flags.acq, "acq", "--acq")}`] : [];
  const stem = [...owners, `sample-${sample}`, ...acquisition, "SPIM"].join("_");
  const folder = join(dataset, ...owners, "micr");
  checkPlace(dataset, folder, stem);
  // A table that cannot be read should stop the import now, and not after hours.
  additionsFor(dataset, subject, sample);
  await withImages(async (open) => {
    const volumes: OpenedVolume[] = [];
    for (const source of sources) volumes.push((await open(source, flags)).volume);
    const channels = nameChannels(volumes, flags.stain);
    checkGeometry(volumes);
    const [sidecar, scan] = [`${stem}.json`, `${stem}.ome.zarr`];
    await writeIntoFolder(folder, [sidecar, scan], false, async (staging) => {
      const image = await withPool(budgetOf(flags), (pool) =>
        convertVolume(channels, join(staging, scan), flags, pool),
      );
      writeJson(join(staging, sidecar), sidecarFor(image));
    });
    listInDataset(dataset, subject, sample);
    console.log(join(folder, scan));
  });
}
