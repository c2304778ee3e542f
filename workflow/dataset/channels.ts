import { stainKey } from "../../config/stain-names.js";
import { InputError } from "../../imaging/core/errors.js";
import { type Vec3, vec3 } from "../../imaging/core/geometry/affine.js";
import { spacingOf } from "../../imaging/core/geometry/grid.js";
import { orientationOf } from "../../imaging/core/geometry/orientation.js";
import type { Volume, VolumeSource } from "../../imaging/core/volume.js";
import { describeVolume } from "../../imaging/io/open.js";
import { MICROMETRES_PER_MM } from "../../imaging/io/placement.js";
import type { TileSource } from "../../imaging/stitching/layout/layout.js";
import type { ImageFile, ScanFiles } from "./discover.js";
import type { DatasetFolder } from "./folder.js";
import { readInheritedSidecar } from "./sidecar.js";
import type { FoundPart } from "./tiles.js";

/** One stain of one scan. The volume is closed: only what its header says is left. */
export interface FoundChannel {
  readonly stain: string;
  readonly index: number;
  readonly volume: Volume;
  /** Where it is stored in tiles, of which `volume` is the fusion to come. */
  readonly tiles?: { readonly sources: readonly TileSource[]; readonly pieceBytes: number };
  /** The stored levels that have no voxels, as in an incomplete copy. */
  readonly emptyLevels?: readonly number[];
}

export interface Inspection {
  readonly dataset: DatasetFolder;
  /** The flags and the config, which win over sidecars and files. */
  readonly given: Omit<VolumeSource, "path">;
  /** Whether a job will find the orientation, so that none need be stated. */
  readonly findsOrientation: boolean;
  /** Each channel's stain, whatever sidecars and files say. */
  readonly staining?: readonly string[];
  readonly ignores?: (stain: string) => boolean;
  readonly warn: (text: string) => void;
}

/** Sizes that differ by less are the same size, rounded. */
const ROUNDING = 0.01;

function voxelSizeOf({ levels }: Volume): Vec3 {
  return vec3((axis) => Number((spacingOf(levels[0])[axis] * MICROMETRES_PER_MM).toPrecision(6)));
}

function stainsOf(
  { path, stain }: ImageFile,
  inSidecar: readonly string[] | undefined,
  volume: Volume,
  given?: readonly string[],
): string[] {
  const listed = given ?? inSidecar;
  const { length } = volume.channels;
  if (stain !== undefined && length === 1) return [stain];
  if (listed && listed.length !== length) {
    throw new InputError(
      `${path} has ${length} channel(s), but ${given ? "sample_staining" : "its sidecar's SampleStaining"} lists ${listed.length}: ${listed.join(", ")}. ` +
        "List one stain per channel, in order.",
    );
  }
  return (listed ?? volume.channels).map((name, channel) => {
    if (name !== undefined && stainKey(name) !== "") return name;
    throw new InputError(
      `${path} does not say which stain channel ${channel} shows. List one per channel in its .json sidecar, ` +
        'such as "SampleStaining": ["AutoF", "Abeta"].',
    );
  });
}

async function channelsOfFile(file: ImageFile, inspection: Inspection): Promise<FoundPart[]> {
  const { dataset, given, findsOrientation, warn } = inspection;
  const { path } = file;
  const sidecar = await readInheritedSidecar(dataset, file.key, file.chunk !== undefined);
  const orientation = given.orientation ?? sidecar.orientation;
  const voxelSize = given.voxelSize ?? sidecar.voxelSize;
  const stored = await describeVolume({ path, orientation });
  const volume = voxelSize ? await describeVolume({ path, orientation, voxelSize }) : stored;
  if (!volume.stated.voxelSize) {
    throw new InputError(
      `${path} does not state its voxel size, so nothing could be measured in mm. Add it to its .json sidecar, ` +
        'such as "PixelSize": [1.8, 1.8, 4], "PixelSizeUnits": "um", or pass --voxel-size X Y Z.',
    );
  }
  if (sidecar.isFlat && !given.voxelSize)
    throw new InputError(`${path}: its sidecar's PixelSize needs a third size, for z.`);
  const [own, used] = [voxelSizeOf(stored), voxelSizeOf(volume)];
  if (
    stored.stated.voxelSize &&
    !given.voxelSize &&
    own.some((size, axis) => Math.abs(size / used[axis] - 1) > ROUNDING)
  ) {
    warn(`${path} has voxels of ${own.join(" × ")} µm, but its sidecar says ${used.join(" × ")} µm, which is used.`);
  }
  if (!volume.stated.orientation && !findsOrientation) {
    warn(
      `${path} does not state its orientation, so RAS is assumed. If that is wrong, regions and sides will be too. ` +
        'Set "OrientationStringXYZ" in its .json sidecar, or pass --orientation.',
    );
  }
  if (volume.timepoints > 1) warn(`${path} has ${volume.timepoints} time points. Only the first is used.`);
  return stainsOf(file, sidecar.stains, volume, inspection.staining)
    .map((stain, index) => ({ stain, index, volume, file, transform: sidecar.transform }))
    .filter(({ stain }) => !inspection.ignores?.(stain));
}

function checkOnce(scan: ScanFiles, parts: readonly FoundPart[]): void {
  const chunks = new Map<string | undefined, FoundPart>();
  for (const part of parts) {
    // A whole image stands for every tile.
    const twin =
      part.file.chunk === undefined ? [...chunks.values()][0] : (chunks.get(part.file.chunk) ?? chunks.get(undefined));
    if (twin) {
      const places = new Set([twin.file.path, part.file.path]);
      throw new InputError(
        `${scan.name} has the stain ${part.stain} twice, in ${[...places].join(" and ")}. ` +
          "Keep one copy of each scan in the dataset, and give each channel a name of its own.",
      );
    }
    chunks.set(part.file.chunk, part);
  }
}

/** What stitching finds by one stain is applied to the others, so they must have been imaged alike. */
function checkSameTiles(scan: ScanFiles, stains: readonly (readonly FoundPart[])[]): void {
  const tiles = stains.flat().filter(({ file }) => file.chunk !== undefined);
  const turnOf = ({ volume }: FoundPart): string => orientationOf(volume.levels[0].affine);
  const turned = tiles.find((tile) => turnOf(tile) !== turnOf(tiles[0]));
  if (turned) {
    throw new InputError(
      `${turned.file.path} is oriented ${turnOf(turned)}, but ${tiles[0].file.path} is ${turnOf(tiles[0])}. ` +
        "The tiles of a scan share one orientation. Give a view's turn in its ChunkTransformationMatrix.",
    );
  }
  for (const parts of stains.filter(([{ file }]) => file.chunk !== undefined)) {
    const chunks = new Set(parts.map(({ file }) => file.chunk));
    const absent = tiles.find(({ file }) => !chunks.has(file.chunk));
    if (!absent) continue;
    throw new InputError(
      `${scan.name} has chunk-${absent.file.chunk} of ${absent.stain}, but not of ${parts[0].stain}. ` +
        "Copy the missing tile into the dataset: without it that stain would have a hole.",
    );
  }
}

/** Reads the headers and sidecars of a scan's files. */
export async function channelsOf(scan: ScanFiles, inspection: Inspection): Promise<FoundChannel[]> {
  const isTiled = new Set(scan.files.flatMap(({ chunk }) => chunk ?? [])).size > 1;
  const stains = new Map<string, FoundPart[]>();
  for (const file of scan.files) {
    const isTile = isTiled && file.chunk !== undefined;
    // One tile's warnings speak for all of them.
    const warn = isTile && stains.size > 0 ? (): void => undefined : inspection.warn;
    for (const part of await channelsOfFile(isTile ? file : { ...file, chunk: undefined }, { ...inspection, warn })) {
      if (!stains.get(stainKey(part.stain))?.push(part)) stains.set(stainKey(part.stain), [part]);
    }
  }
  for (const parts of stains.values()) checkOnce(scan, parts);
  if (!isTiled) return [...stains.values()].flat();
  checkSameTiles(scan, [...stains.values()]);
  const { joinTiles } = await import("./tiles.js");
  const channels: FoundChannel[] = [];
  for (const parts of stains.values()) channels.push(parts.length > 1 ? await joinTiles(scan.name, parts) : parts[0]);
  return channels;
}
