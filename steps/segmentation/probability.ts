import { signalOf } from "../../imaging/blocks/signal.js";
import { type ModelKind, requireModelKind } from "../../imaging/detection/models/model-file.js";
import type { OnnxOptions } from "../../imaging/detection/models/onnx-plan.js";
import { writeProbability } from "../../imaging/detection/models/probability.js";
import type { StepJob } from "../../runner/index.js";
import { type ScanInput, type ScanParams, withScan } from "../shared/scan.js";

type Job = StepJob<
  ScanInput & { model: string },
  { probability: string },
  { scan: ScanParams; segmentationLevel: number; kind: ModelKind; onnx: OnnxOptions }
>;

/** The model sees the scan uncorrected, as it saw its training images. */
export default async function probability(job: Job): Promise<void> {
  const { input, output, params } = job;
  requireModelKind(input.model, params.kind);
  await withScan(job, (volume, pool) => {
    const signal = signalOf(volume, { level: params.segmentationLevel, channel: params.scan.channel });
    return writeProbability(output.probability, signal, input.model, params.onnx, pool, job.warn);
  });
}
