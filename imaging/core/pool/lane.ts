import { setImmediate as yieldToEvents } from "node:timers/promises";
import { Worker } from "node:worker_threads";
import { InputError } from "../errors.js";
import type { Reply, Request, StartHandler, TaskHandler } from "./protocol.js";

/** One thread of the pool. It answers requests one at a time, in the order sent. */
export interface Lane {
  send(request: Request): Promise<unknown>;
  close(): Promise<void>;
}

/** Serves requests on the calling thread. Between them it lets other threads' messages, and Ctrl-C, be heard. */
export class InlineLane implements Lane {
  private handler: TaskHandler<unknown, unknown> | undefined;
  private previous: Promise<unknown> = Promise.resolve();

  send(request: Request): Promise<unknown> {
    const answer = this.previous.then(yieldToEvents).then(() => this.serve(request));
    this.previous = answer.catch(() => undefined);
    return answer;
  }

  async close(): Promise<void> {
    await this.previous;
  }

  private async serve(request: Request): Promise<unknown> {
    if (request.kind === "run") return this.handler?.run(request.task);
    const finished = this.handler;
    this.handler = undefined;
    await finished?.close?.();
    if (request.kind === "start") {
      const start: StartHandler<unknown, unknown, unknown> = (await import(request.module)).default;
      this.handler = await start(request.setup);
    }
    return undefined;
  }
}

/** A small young generation frees spent buffers sooner, which is most of a worker's footprint. */
const YOUNG_GENERATION_MB = 8;

export class WorkerLane implements Lane {
  private readonly worker: Worker = new Worker(new URL("./worker.js", import.meta.url), {
    execArgv: [],
    resourceLimits: { maxYoungGenerationSizeMb: YOUNG_GENERATION_MB },
  });
  private readonly waiting: { resolve(result: unknown): void; reject(error: Error): void }[] = [];
  private death: Error | undefined;

  constructor() {
    this.worker.on("message", (reply: Reply) => {
      const caller = this.waiting.shift();
      if ("result" in reply) caller?.resolve(reply.result);
      else if (reply.fields.expected) caller?.reject(new InputError(reply.error.message));
      else caller?.reject(Object.assign(reply.error, reply.fields));
    });
    this.worker.on("error", (error: Error) => this.fail(error));
    this.worker.on("exit", (code: number) => this.fail(new Error(`A worker thread ended with code ${code}.`)));
  }

  send(request: Request): Promise<unknown> {
    return new Promise((resolve, reject) => {
      if (this.death) return reject(this.death);
      this.worker.postMessage(request);
      this.waiting.push({ resolve, reject });
    });
  }

  async close(): Promise<void> {
    await this.worker.terminate();
  }

  private fail(error: Error): void {
    this.death ??= error;
    for (const caller of this.waiting.splice(0)) caller.reject(this.death);
  }
}
