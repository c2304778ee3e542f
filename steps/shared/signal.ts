import { type Signal, signalOf } from "../../imaging/blocks/signal.js";
import type { Volume } from "../../imaging/core/volume.js";
import type { StepJob } from "../../runner/index.js";
import { readImage } from "./images.js";
import type { ScanInput, ScanParams } from "./scan.js";

export type { Slab } from "../../imaging/blocks/slab.js";

export type SignalInput = ScanInput & { readonly biasField?: string };

export interface SignalParams {
  readonly stain: string;
  readonly scan: ScanParams;
  readonly segmentationLevel: number;
  /** The level of the scan's small images. */
  readonly level: number;
}

export async function readSignal(
  volume: Volume,
  job: StepJob<SignalInput, unknown, Pick<SignalParams, "scan" | "segmentationLevel">>,
): Promise<Signal> {
  const { input, params } = job;
  const biasField = input.biasField ? await readImage(input.biasField) : undefined;
  return signalOf(volume, { level: params.segmentationLevel, channel: params.scan.channel, biasField });
}
