import { setImmediate as yieldToEvents } from "node:timers/promises";
import type { Patch } from "../../core/copy-box.js";
import { product, type Vec3, vec3 } from "../../core/geometry/affine.js";
import type { TaskHandler } from "../../core/pool/protocol.js";
import type { Volume, VolumeSource } from "../../core/volume.js";
import { ARRAY_TYPES, type Voxels } from "../../core/voxels.js";
import { openVolume } from "../../io/open.js";
import type { BlockWriter, Output, Place, StartWriter } from "../../io/output/output.js";
import { blocksOf, blocksUnder, type PyramidShape, PyramidWriter } from "./pyramid-writer.js";

/** A selection says where each voxel of the output comes from. */
export interface Selection {
  /** Each channel of the output has one entry. */
  readonly channels: readonly { readonly source: VolumeSource; readonly channel: number }[];
  readonly level: number;
  /** The output starts at this voxel and this time point. */
  readonly start: Vec3;
  readonly time: number;
  /** These values become 0 and 255 in an 8-bit output. */
  readonly window?: readonly [low: number, high: number];
  /** Voxels at or below their channel's threshold become 0. For a mask, the others become 1. */
  readonly foreground?: { readonly thresholds: readonly number[]; readonly asMask: boolean };
}

export interface ConvertSetup<Source = Selection> extends Pick<Output, "module" | "layout"> {
  readonly selection: Source;
  readonly shape: PyramidShape;
}

export interface ConvertTask extends Place {
  readonly block: number;
}

export interface ConvertResult {
  readonly receipts: unknown[];
  /** This is the task's share of the next level, which the main thread writes. */
  part?: { readonly place: Place; readonly patch: Patch };
}

export type ConvertHandler = TaskHandler<ConvertTask, ConvertResult>;

/** Gives one thread the voxels at full resolution. */
export interface BlockMaker {
  fill(block: Patch, place: Place): Promise<void>;
  close(): Promise<void>;
}

export async function startWriter({
  module,
  layout,
}: Pick<Output, "module" | "layout">): Promise<BlockWriter<unknown>> {
  const start: StartWriter<unknown, unknown> = (await import(module)).default;
  return start(layout);
}

function applyWindow(values: Voxels, [low, high]: readonly [number, number], into: Voxels): void {
  const clamped = new Uint8ClampedArray(into.buffer, into.byteOffset, into.length);
  for (let at = 0; at < values.length; at++) clamped[at] = ((values[at] - low) * 255) / (high - low);
}

/** `into` may be `values` itself. Foreground that the window would make 0 is kept as 1. */
function keepForeground(values: Voxels, threshold: number, asMask: boolean, into: Voxels): void {
  const windowed = into !== values;
  for (let at = 0; at < values.length; at++) {
    if (!(values[at] > threshold)) into[at] = 0;
    else if (asMask || (windowed && into[at] === 0)) into[at] = 1;
  }
}

function copierOf(selection: Selection): BlockMaker {
  const volumes = new Map<string, Volume>();
  return {
    async fill({ box, data }, place) {
      const { source, channel } = selection.channels[place.channel];
      const volume = volumes.get(source.path) ?? (await openVolume(source));
      volumes.set(source.path, volume);
      const from = { start: vec3((axis) => selection.start[axis] + box.start[axis]), size: box.size };
      const region = { box: from, level: selection.level, channel, time: selection.time + place.time };
      const { window, foreground } = selection;
      const values = await volume.read(region, window ? undefined : data);
      if (window) applyWindow(values, window, data);
      if (foreground) keepForeground(values, foreground.thresholds[place.channel], foreground.asMask, data);
    },
    async close() {
      await Promise.all([...volumes.values()].map((volume) => volume.close()));
    },
  };
}

/** Makes the blocks under one block of a coarser level, and writes them and that much of the pyramid. */
export async function pyramidTasks(setup: ConvertSetup<unknown>, maker: BlockMaker): Promise<ConvertHandler> {
  const { shape } = setup;
  const writer = await startWriter(setup);
  const blocks = blocksOf(shape, 0);
  const buffer = new ARRAY_TYPES[shape.dataType](product(blocks.box(0).size));
  let pyramid: PyramidWriter | undefined;
  let result: ConvertResult;

  const read = async (block: number, place: Place): Promise<Patch> => {
    const box = blocks.box(block);
    const patch = { box, data: buffer.subarray(0, product(box.size)) };
    await maker.fill(patch, place);
    return patch;
  };

  return {
    async run({ block, ...place }) {
      result = { receipts: [] };
      pyramid ??= new PyramidWriter(
        shape,
        (at, patch) => result.receipts.push(writer.write(at, patch)),
        place.level,
        (at, { box, data }) => {
          result.part = { place: at, patch: { box, data: data.slice() } };
        },
      );
      for (const finest of blocksUnder(shape, place.level, block, 0)) {
        pyramid.addBlock({ ...place, level: 0 }, await read(finest, place));
        // Only between turns of the event loop are the buffers of native codecs freed, and Ctrl-C heard.
        await yieldToEvents();
      }
      return result;
    },
    async close() {
      writer.close?.();
      await maker.close();
    },
  };
}

export default function start(setup: ConvertSetup): Promise<ConvertHandler> {
  return pyramidTasks(setup, copierOf(setup.selection));
}
