import { InputError, type Warn } from "../../imaging/core/errors.js";
import { product } from "../../imaging/core/geometry/affine.js";
import { describeVolume } from "../../imaging/io/open.js";
import { isRemote } from "../../imaging/io/paths.js";
import type { Mris } from "../../rules/support/study.js";
import type { ScanFiles } from "./discover.js";
import type { DatasetFolder } from "./folder.js";

/** Takes a path within the dataset. */
type Accepts = (key: string) => boolean;

const T2W = /^[^.].*_T2w\.nii(\.gz)?$/i;
const MAX_IMAGES = 64;
const MAX_VOXELS = 2 ** 28;
const FEWEST_SLICES = 8;

async function imagesIn(dataset: DatasetFolder, folder: string, accepts: Accepts): Promise<string[]> {
  if (!(await dataset.list(folder)).folders.includes("anat")) return [];
  const files = (await dataset.list(`${folder}/anat`)).files.filter(
    (file) => T2W.test(file) && accepts(`${folder}/anat/${file}`),
  );
  // A file that was unpacked beside its original is not a second image.
  const distinct = files.filter((file) => !files.includes(`${file}.gz`));
  return distinct.map((file) => dataset.locate(`${folder}/anat/${file}`));
}

/** An MRI is often a session of its own, as it is made while the animal lives. */
async function imagesFor(
  dataset: DatasetFolder,
  { folder, name }: ScanFiles,
  warn: Warn,
  accepts: Accepts,
): Promise<string[]> {
  const own = await imagesIn(dataset, folder, accepts);
  if (own.length > 0) return own;
  const [subject] = folder.split("/");
  const sessions = (await dataset.list(subject)).folders.filter((session) => session.startsWith("ses-"));
  sessions.sort((a, b) => a.localeCompare(b, "en", { numeric: true }));
  const found: { place: string; paths: string[] }[] = [];
  for (const place of [subject, ...sessions.map((session) => `${subject}/${session}`)]) {
    const paths = await imagesIn(dataset, place, accepts);
    if (paths.length > 0) found.unshift({ place, paths });
  }
  if (found.length > 1)
    warn(`${subject} has MRIs in ${found.length} sessions. ${name} takes the last, ${found[0].place}.`);
  return found[0]?.paths ?? [];
}

/** Opens an image, so that a broken one is named before anything runs. */
async function voxelsOf(path: string, warn: Warn): Promise<number> {
  if (isRemote(path)) throw new InputError(`${path}: an MRI must be on disk. Run on a local copy of the dataset.`);
  const volume = await describeVolume({ path });
  const { size } = volume.levels[0];
  if (product(size) > MAX_VOXELS || Math.min(...size) < FEWEST_SLICES) {
    throw new InputError(
      `${path} has ${size.join(" × ")} voxels. An MRI needs ${FEWEST_SLICES} or more along each axis, and at most ` +
        `${MAX_VOXELS} in all. Move it out of anat, or resample it.`,
    );
  }
  if (volume.timepoints > 1) warn(`${path} holds ${volume.timepoints} volumes. Only the first is used.`);
  return product(size);
}

/** The T2-weighted images of each scan that has some, by the scan's name. */
export async function findMris(
  dataset: DatasetFolder,
  scans: readonly ScanFiles[],
  warn: Warn,
  accepts: Accepts = () => true,
): Promise<Map<string, Mris>> {
  const mris = new Map<string, Mris>();
  const without = new Set<string>();
  for (const scan of scans) {
    const paths = await imagesFor(dataset, scan, warn, accepts);
    if (paths.length > MAX_IMAGES) {
      throw new InputError(`${scan.name} has ${paths.length} T2w images, and at most ${MAX_IMAGES} can be combined.`);
    }
    let voxels = 0;
    for (const path of paths) voxels = Math.max(voxels, await voxelsOf(path, warn));
    if (paths.length > 0) mris.set(scan.name, { paths, voxels });
    else without.add(scan.folder.split("/")[0]);
  }
  if (without.size > 0) {
    warn(
      `No MRI (anat/*_T2w.nii.gz) was found for ${[...without].join(", ")}, so only the lightsheet scan is analysed.`,
    );
  }
  return mris;
}
