// The sizes of jobs, by name. A job that streams is held to what it is granted; for the others they guide scheduling.
import type { MethodNeeding } from "../../config/seg-method.js";
import type { Resources } from "../../runner/index.js";
import type { MriUnit } from "./mris.js";
import type { TilesUnit } from "./tiles.js";
import type { ChannelUnit, StainUnit, Unit } from "./units.js";

export interface Size<Job> {
  readonly threads?: number | ((job: Job) => number);
  readonly resources: (job: Job) => Resources;
}

interface Memory<Job> extends Size<Job> {
  readonly resources: (job: Job) => Resources & { readonly mem_mb: number };
}

const MIB = 2 ** 20;
const PROCESS_MB = 256;
/** What one thread holds, by its work. Writing and vessels come on top of reading. */
const THREAD_MB = {
  reading: 160,
  writing: 256,
  vessels: 400,
  fusing: 320,
  contentFusing: 640,
  classifier: 512,
  onnx: 1024,
};
const MAX_THREADS = { streaming: 32, fusing: 16, registering: 8 };
/** A thread takes a while to start, so it should have at least this much to do. */
const VOXELS_PER_THREAD = { streaming: 2 ** 26, model: 2 ** 24, registering: 2 ** 20 };
/** These are per voxel of the small images and the template, which a job holds whole. */
const SMALL_BYTES_PER_VOXEL = { plain: 24, severalCopies: 48, mri: 100 };
/** These leave room for an object in every thousand voxels, for only its number, or for planes on each thread. */
const HELD_BYTES_PER_VOXEL = { objects: 0.2, numbers: 0.01, planes: 0.5 };
/** These cover the vessel mask's bits as the pool shares out memory, and for the graph a node in every 400 voxels. */
const VESSEL_BYTES_PER_VOXEL = { search: 0, mask: 0.36, graph: 0.8 };
/** A patch is held as it is read, and as it is written. */
const BYTES_PER_PATCH_VOXEL = 16;
const TILE_PIECES_PER_THREAD = 8;
/** N4's trials run on copies of a bounded size, so this does not grow with the scan. */
const N4_TRIALS_MB = 512;
/** The pace is slow on purpose, since a cluster ends a job that runs over. Past a few threads, a network disk sets it. */
const PACE = { startMinutes: 0.5, voxelsPerThreadMinute: 5e8, threads: 4, heldBytesPerMinute: 5e8, fitMinutes: 30 };

function threadsFor(voxels: number, perThread: number, most: number): number {
  return Math.min(most, Math.ceil(voxels / perThread));
}

/** Counts the voxels of the template and of the largest small image of the job's scan, if it has one. */
function smallVoxels({ study, wildcards }: Unit): number {
  const channels = study.scans.get(wildcards.scan)?.channels ?? [];
  return study.templateVoxels + Math.max(0, ...channels.map(({ sizes }) => sizes.smallVoxels));
}

function inMemory(bytesPerVoxel: number): Memory<Unit> {
  return {
    resources: (job) => ({
      mem_mb: Math.ceil(PROCESS_MB + (bytesPerVoxel * smallVoxels(job)) / MIB),
      runtime: PACE.startMinutes + (bytesPerVoxel * smallVoxels(job)) / PACE.heldBytesPerMinute,
    }),
  };
}

/** A job that has a `slab`, such as 2of8, goes through only its share. */
function streamedVoxels({ channel, wildcards: { slab = "1of1" } }: ChannelUnit): number {
  return channel.sizes.voxels / Number(slab.split("of")[1]);
}

function streamingThreads(job: ChannelUnit): number {
  return threadsFor(streamedVoxels(job), VOXELS_PER_THREAD.streaming, MAX_THREADS.streaming);
}

function streaming(holds?: keyof typeof HELD_BYTES_PER_VOXEL): Memory<ChannelUnit> {
  return {
    threads: streamingThreads,
    resources: (job) => {
      const { sizes } = job.channel;
      const [voxels, threads] = [streamedVoxels(job), streamingThreads(job)];
      const perThread = THREAD_MB.reading + (4 * sizes.blockBytes) / MIB;
      const extra = holds ? 512 * MIB + HELD_BYTES_PER_VOXEL[holds] * (holds === "numbers" ? sizes.voxels : voxels) : 0;
      const held = (SMALL_BYTES_PER_VOXEL.plain * sizes.smallVoxels + extra) / MIB;
      return {
        mem_mb: Math.ceil(PROCESS_MB + threads * perThread + held),
        runtime: PACE.startMinutes + voxels / PACE.voxelsPerThreadMinute / Math.min(threads, PACE.threads),
      };
    },
  };
}

/** Gives a size more memory. Its time is then left to the executor. */
function withMore<Job>(base: Memory<Job>, megabytes: (job: Job) => number): Size<Job> {
  return { ...base, resources: (job) => ({ mem_mb: Math.ceil(base.resources(job).mem_mb + megabytes(job)) }) };
}

function vessels(holds: keyof typeof VESSEL_BYTES_PER_VOXEL): Size<ChannelUnit> {
  return withMore(
    streaming(holds === "search" ? "objects" : undefined),
    (job) =>
      THREAD_MB.vessels * streamingThreads(job) + (VESSEL_BYTES_PER_VOXEL[holds] * job.channel.sizes.voxels) / MIB,
  );
}

function fusing(threads: (job: TilesUnit) => number): Size<TilesUnit> {
  return {
    threads,
    resources: (job) => {
      const byContent = job.study.config.stitching.fusion.method === "content";
      const pieces = (TILE_PIECES_PER_THREAD * job.tiling.pieceBytes) / MIB;
      const perThread = (byContent ? THREAD_MB.contentFusing : THREAD_MB.fusing) + pieces;
      return { mem_mb: Math.ceil(PROCESS_MB + threads(job) * perThread) };
    },
  };
}

function fusingThreads({ tiling }: TilesUnit): number {
  return threadsFor(tiling.voxels, VOXELS_PER_THREAD.streaming, MAX_THREADS.fusing);
}

function modelThreads({ channel }: StainUnit): number {
  return threadsFor(channel.sizes.voxels, VOXELS_PER_THREAD.model, MAX_THREADS.streaming);
}

const smallImages = inMemory(SMALL_BYTES_PER_VOXEL.plain);
const wholeScanWithObjects = streaming("objects");

const imageFit: Size<ChannelUnit> = {
  resources: ({ channel: { sizes } }) => ({
    mem_mb: Math.ceil(sizes.registrationBytes / MIB),
    runtime: PACE.fitMinutes * (1 + sizes.registrationBytes / 2 ** 31),
  }),
};

const mri: Size<MriUnit> = {
  resources: (job) => ({
    mem_mb: Math.ceil(PROCESS_MB + (SMALL_BYTES_PER_VOXEL.mri * (job.mris.voxels + smallVoxels(job))) / MIB),
  }),
};

export const SIZES = {
  smallImages,
  manySmallImages: inMemory(SMALL_BYTES_PER_VOXEL.severalCopies),
  n4Trials: { ...withMore(smallImages, () => N4_TRIALS_MB), threads: 4 },
  patches: withMore(smallImages, ({ study }) => {
    const [x, y, z] = study.config.exports.patches.size;
    return (BYTES_PER_PATCH_VOXEL * x * y * z) / MIB;
  }),

  imageFit,
  registration: {
    ...imageFit,
    threads: (job: Unit): number =>
      threadsFor(smallVoxels(job), VOXELS_PER_THREAD.registering, MAX_THREADS.registering),
  },
  mri,
  mriRegistration: { ...mri, threads: 4 },

  wholeScan: streaming(),
  wholeScanWithObjects,
  wholeScanWithObjectNumbers: streaming("numbers"),
  wholeScanByPlanes: streaming("planes"),
  /** Each thread holds a pyramid's blocks, and all share a field or an atlas. */
  wholeScanWritten: withMore(
    streaming(),
    (job) => THREAD_MB.writing * streamingThreads(job) + (SMALL_BYTES_PER_VOXEL.plain * job.study.templateVoxels) / MIB,
  ),
  /** Putting slabs together reads no voxel of the scan. */
  wholeScanOrSlabs: {
    threads: (job: StainUnit): number => (job.slabCount > 1 ? 1 : streamingThreads(job)),
    resources: (job: StainUnit): Resources => (job.slabCount > 1 ? smallImages : wholeScanWithObjects).resources(job),
  },
  model: {
    threads: modelThreads,
    resources: (job: StainUnit): Resources => ({
      mem_mb: PROCESS_MB + modelThreads(job) * THREAD_MB[(job.settings.method as MethodNeeding<"model">).kind],
    }),
  },

  tiles: fusing(fusingThreads),
  /** Joining fused parts takes one thread. */
  tilesOrParts: fusing((job) => (job.parts.length > 0 ? 1 : fusingThreads(job))),

  vesselSearch: vessels("search"),
  vesselMask: vessels("mask"),
  vesselGraph: vessels("graph"),
} as const;
