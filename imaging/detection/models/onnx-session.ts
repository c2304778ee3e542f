import { readFileSync } from "node:fs";
import { InputError } from "../../core/errors.js";

/** The first is native and several times faster. The second is WASM, and installs anywhere. */
const RUNTIMES = ["onnxruntime-node", "onnxruntime-web"];
const LOG_ONLY_FATAL = 4;

export interface Tensor {
  readonly data: Float32Array;
  readonly dims: readonly number[];
}

/** The little of ONNX Runtime that is used. Its own types would be needed to build without it. */
interface Runtime {
  readonly env: { logLevel?: string; wasm: { numThreads?: number } };
  readonly Tensor: new (type: "float32", data: Float32Array, dims: readonly number[]) => Tensor;
  readonly InferenceSession: {
    create(
      model: string | Uint8Array,
      options: object,
    ): Promise<{
      readonly inputMetadata?: readonly { name: string; type?: string; shape?: readonly (number | string)[] }[];
      readonly outputNames: readonly string[];
      run(feeds: Record<string, Tensor>, outputs: readonly string[], options: object): Promise<Record<string, Tensor>>;
      release(): Promise<void>;
    }>;
  };
}

/** A network with one input, on one thread. */
export interface OnnxSession {
  /** A length is undefined where the model takes any length. */
  readonly shape: readonly (number | undefined)[];
  /** Gives the first output. */
  run(input: Tensor): Promise<Tensor>;
  close(): Promise<void>;
}

function reasonOf(error: unknown): string {
  return String((error as Error).message ?? error)
    .replace(/\s+/g, " ")
    .slice(0, 400);
}

async function loadRuntime(path: string): Promise<{ runtime: Runtime; isNative: boolean }> {
  let broken = "";
  for (const name of RUNTIMES) {
    try {
      const loaded = await import(name);
      return { runtime: loaded.InferenceSession ? loaded : loaded.default, isNative: name === RUNTIMES[0] };
    } catch (error) {
      const isAbsent = (error as NodeJS.ErrnoException).code === "ERR_MODULE_NOT_FOUND";
      if (!isAbsent) broken += ` ${name} is installed, but does not load: ${reasonOf(error)}`;
    }
  }
  throw new InputError(
    `${path} needs ONNX Runtime, which does not come with spimflow. Install it where spimflow is installed: ` +
      `npm install --ignore-scripts onnxruntime-node (with -g if spimflow is global).${broken}`,
  );
}

export async function openOnnx(path: string): Promise<OnnxSession> {
  const { runtime, isNative } = await loadRuntime(path);
  // The block pool does the threading, which also keeps the order of sums fixed.
  runtime.env.wasm.numThreads = 1;
  runtime.env.logLevel = "fatal";
  const quiet = { logSeverityLevel: LOG_ONLY_FATAL };
  const options = { intraOpNumThreads: 1, interOpNumThreads: 1, ...quiet };
  const session = await runtime.InferenceSession.create(isNative ? path : readFileSync(path), options).catch(
    (error) => {
      throw new InputError(`${path}: ONNX Runtime cannot load this model (${reasonOf(error)}).`);
    },
  );
  const { inputMetadata: inputs, outputNames } = session;
  if (inputs?.length !== 1 || inputs[0].type !== "float32") {
    await session.release();
    if (!inputs) throw new InputError(`${path} needs ONNX Runtime 1.22 or later. Update it.`);
    const listed = inputs.map(({ name, type }) => `${name} (${type})`).join(", ");
    throw new InputError(`${path}: the model must have one input, of float32, but it has: ${listed || "none"}.`);
  }
  const [{ name, shape = [] }] = inputs;
  return {
    shape: shape.map((length) => (typeof length === "number" && length > 0 ? length : undefined)),
    async run({ data, dims }: Tensor): Promise<Tensor> {
      const feeds = { [name]: new runtime.Tensor("float32", data, dims) };
      const outputs = await session.run(feeds, [outputNames[0]], quiet).catch((error) => {
        throw new InputError(
          `${path}: the model fails on an input of shape ${dims.join(" × ")} (${reasonOf(error)}). ` +
            "Set the tile size that it was trained with.",
        );
      });
      return outputs[outputNames[0]];
    },
    close: () => session.release(),
  };
}
