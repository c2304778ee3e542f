import { signalOf } from "../../imaging/blocks/signal.js";
import { entryFor, type MethodNeeding } from "../../imaging/detection/methods.js";
import type { OnnxOptions } from "../../imaging/detection/models/onnx-plan.js";
import type { StepJob } from "../../runner/index.js";
import { type ScanInput, type ScanParams, withScan } from "../shared/scan.js";

type Job = StepJob<
  ScanInput & { model: string },
  { probability: string },
  { scan: ScanParams; segmentationLevel: number; kind: MethodNeeding<"model">["kind"]; onnx: OnnxOptions }
>;

export default async function probability(job: Job): Promise<void> {
  const { input, output, params } = job;
  const method = { kind: params.kind };
  const { predict } = await entryFor(method).load();
  await withScan(job, (volume, pool) => {
    const signal = signalOf(volume, { level: params.segmentationLevel, channel: params.scan.channel });
    const model = { path: input.model, onnx: params.onnx };
    return predict(method, { signal, model, output: output.probability }, pool, job.warn);
  });
}
