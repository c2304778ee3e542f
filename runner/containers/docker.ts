import { appendFileSync } from "node:fs";
import { hostname } from "node:os";
import { Writable } from "node:stream";
import { finished } from "node:stream/promises";
import { setTimeout as sleep } from "node:timers/promises";
import type Docker from "dockerode";
import { WorkflowError } from "../errors.js";
import { enforcedMemory } from "../executors/estimates.js";
import type { ContainerRuntime, Failure, OnReport, Outcome } from "../executors/executor.js";
import { failureOf } from "../executors/exit.js";
import { type Contained, type ContainerJob, contain } from "./contained.js";
import { Engine, type EngineImage, type EngineName, engineMessage, OWNER_LABEL } from "./engine.js";
import type { Mount } from "./mounts.js";

/** containers/Dockerfile sets it. */
const INSTALLATION_LABEL = "spimflow.installation";
const GRACE_SECONDS = 3;
const KILLED_STATUS = 137;
/** Docker refuses a lower limit. */
const MIN_MEMORY_MB = 6;
/** The engine may hear that memory ran out a moment after it hears of the exit. */
const OOM_NEWS_MS = 200;
const DRAIN_MS = 2000;
/** The first process of every container. Its input closes however we end, and it then ends the job. */
const GUARD = `exec 4<&0; "$@" </dev/null 4<&- & job=$!
(while read _; do :; done <&4; kill -KILL $job) >/dev/null 2>&1 &
trap 'kill -TERM $job; wait $job; exit 143' TERM
wait $job`;

const swept: WeakSet<Engine> = new WeakSet();

async function findImage(
  engine: Engine,
  { image }: ContainerJob,
  report: OnReport,
  signal: AbortSignal,
): Promise<EngineImage> {
  const found =
    (image.digest && (await engine.inspect(image.digest))) ||
    (await engine.inspect(image.name)) ||
    (await engine.pull(image.name, (progress) => report({ type: "progress", ...progress }), signal));
  if (!image.digest || found.digest === image.digest) return found;
  throw new WorkflowError(
    `the image ${image.name} on ${hostname()} is not the one that the run was started with. Pull or load the same one on both`,
  );
}

/** Podman reads each of `Mounts` as a line of CSV that cannot be quoted, and splits each of `Binds` at its colons. */
function mountOptions(mounts: readonly Mount[], runtime: ContainerRuntime): Docker.HostConfig {
  const needsBind = ({ source, target }: Mount): boolean => runtime === "podman" && /[,"\r\n]/.test(source + target);
  return {
    Mounts: mounts
      .filter((mount) => !needsBind(mount))
      .map(({ source, target, isWritable }) => ({
        Type: "bind",
        Source: source,
        Target: target,
        ReadOnly: !isWritable,
      })),
    Binds: mounts.filter(needsBind).map(({ source, target, isWritable }) => {
      if (!(source + target).includes(":")) return `${source}:${target}:${isWritable ? "rw" : "ro"}`;
      throw new WorkflowError(
        `Podman cannot mount ${source}, whose path has a colon as well as a comma or a quotation mark. Rename it`,
      );
    }),
  };
}

function createOptions(
  { abilities }: Engine,
  job: ContainerJob,
  digest: string,
  contained: Contained,
): Docker.ContainerCreateOptions {
  const megabytes = abilities.MemoryLimit === false ? undefined : enforcedMemory(job);
  const bytes = megabytes && Math.max(megabytes, MIN_MEMORY_MB) * 2 ** 20;
  // Under an engine that runs without root, root in the container is the user.
  const isRootless = abilities.SecurityOptions?.some((option) => option.includes("rootless"));
  return {
    Image: digest,
    Entrypoint: ["sh", "-c", GUARD, "sh"],
    Cmd: [...contained.argv],
    Env: Object.entries({ HOME: "/tmp", ...contained.env }).map(([name, value]) => `${name}=${value}`),
    WorkingDir: contained.directory,
    User: isRootless ? "0:0" : `${process.getuid?.()}:${process.getgid?.()}`,
    Labels: { [OWNER_LABEL]: `${hostname()} ${process.pid}`, "spimflow.rule": job.rule },
    ...{ OpenStdin: true, StdinOnce: true, AttachStdin: true, AttachStdout: true, AttachStderr: true },
    HostConfig: {
      ...mountOptions(contained.mounts, job.image.runtime),
      GroupAdd: isRootless ? [] : process.getgroups?.().map(String),
      NetworkMode: contained.hasNetwork ? undefined : "none",
      NanoCpus: abilities.CpuCfsQuota === false ? undefined : Math.min(job.threads, abilities.NCPU) * 1e9,
      Memory: bytes,
      MemorySwap: bytes,
      // The job's log has it all.
      LogConfig: { Type: "none", Config: {} },
    },
  };
}

function appendTo(log: string): Writable {
  return new Writable({
    write(chunk: Buffer, _encoding: string, done: () => void): void {
      try {
        appendFileSync(log, chunk);
      } catch {
        // On a full disk the job itself fails, and says more.
      }
      done();
    },
  });
}

/** Gives the exit status. */
async function runToEnd(
  engine: Engine,
  container: Docker.Container,
  log: string,
  signal: AbortSignal,
): Promise<number> {
  const stream = await container.attach({ stream: true, hijack: true, stdin: true, stdout: true, stderr: true });
  const drained = finished(stream, { writable: false }).catch(() => {});
  const sink = appendTo(log);
  engine.client.modem.demuxStream(stream, sink, sink);
  const stop = (): Promise<unknown> => container.stop({ t: GRACE_SECONDS }).catch(() => {});
  try {
    signal.throwIfAborted();
    await container.start();
    if (signal.aborted) stop();
    signal.addEventListener("abort", stop);
    const { StatusCode } = await container.wait();
    await Promise.race([drained, sleep(DRAIN_MS, undefined, { ref: false })]);
    return StatusCode;
  } finally {
    signal.removeEventListener("abort", stop);
    stream.end();
  }
}

async function failureIn(
  container: Docker.Container,
  job: ContainerJob,
  status: number,
  contained: Contained,
): Promise<Failure | undefined> {
  if (status === 0) return undefined;
  if (status === KILLED_STATUS) await sleep(OOM_NEWS_MS);
  const limit = enforcedMemory(job);
  if ((await container.inspect()).State.OOMKilled) {
    const message = limit ? `it ran out of memory: its container was held to ${limit} MB` : "it ran out of memory";
    return { cause: "out-of-memory", message, limit };
  }
  // Podman does not always say when memory ran out, so there a kill is read as on the host.
  if (status === KILLED_STATUS && job.image.runtime === "docker") {
    return { cause: "killed", message: `its container was killed (exit code ${status}), with memory to spare` };
  }
  return failureOf(status, job.action.kind === "shell" ? { ...contained, argv: ["bash"] } : contained);
}

export async function runOnEngine(
  name: EngineName,
  job: ContainerJob,
  report: OnReport,
  signal: AbortSignal,
): Promise<Outcome> {
  const engine = await Engine.connect(name);
  if (!swept.has(engine)) {
    swept.add(engine);
    await engine.sweep();
  }
  const { digest, labels } = await findImage(engine, job, report, signal);
  const contained = contain(job, INSTALLATION_LABEL in labels);
  let container: Docker.Container | undefined;
  try {
    container = await engine.client.createContainer(createOptions(engine, job, digest, contained));
    const status = await runToEnd(engine, container, job.log, signal);
    return { failure: await failureIn(container, job, status, contained) };
  } catch (error) {
    return {
      failure: { cause: "error", message: `its container of ${job.image.name} failed: ${engineMessage(error)}` },
    };
  } finally {
    await container?.remove({ force: true, v: true }).catch(() => {});
  }
}
