import { randomBytes } from "node:crypto";
import * as fs from "node:fs";
import { hostname } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { hasCode, WorkflowError } from "../errors.js";
import { statePath } from "./layout.js";

const HEARTBEAT_MS = 5000;
const SILENCE_MS = 60_000;
const TRIES = 4;

export interface LockOwner {
  readonly version: 1;
  readonly pid: number;
  readonly host: string;
  readonly user: string;
  readonly since: string;
  /** Tells the process from a later one with the same id, where the system allows. */
  readonly birth?: string;
  /** Tells the folder from a copy that was made while it ran. */
  readonly home: string;
}

/** Undefined where there is no /proc. A process that has ended but was not yet collected has none. */
function birthOf(pid: number): string | undefined {
  try {
    const fields = fs
      .readFileSync(`/proc/${pid}/stat`, "utf8")
      .replace(/^.*\) /s, "")
      .split(" ");
    return fields[0] === "Z" ? undefined : fields[19];
  } catch {
    return undefined;
  }
}

function inodeOf(directory: string): string {
  return String(fs.statSync(statePath(directory), { bigint: true }).ino);
}

export function processExists(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return hasCode(error, "EPERM");
  }
}

function liveOwner(directory: string, claim: string): LockOwner | undefined {
  try {
    const owner: LockOwner = JSON.parse(fs.readFileSync(claim, "utf8"));

    if (owner.host !== hostname()) return Date.now() - fs.statSync(claim).mtimeMs < SILENCE_MS ? owner : undefined;
    if (owner.home !== inodeOf(directory)) return undefined;
    return (owner.birth ? birthOf(owner.pid) === owner.birth : processExists(owner.pid)) ? owner : undefined;
  } catch {
    return undefined;
  }
}

function claimsIn(directory: string): string[] {
  const folder = statePath(directory, "lock");
  const names = fs.existsSync(folder) ? fs.readdirSync(folder) : [];
  return names.filter((name) => name.endsWith(".json")).map((name) => join(folder, name));
}

/** Who is running in a folder, if anyone is. */
export function lockOwner(directory: string, except?: string): LockOwner | undefined {
  const others = claimsIn(directory).filter((claim) => claim !== except);
  return others.map((claim) => liveOwner(directory, claim)).find(Boolean);
}

export function describeOwner({ pid, host, user, since }: LockOwner): string {
  return `process ${pid} of ${user} on ${host}, since ${new Date(since).toLocaleString("sv")}`;
}

/** Removes the claim of a run on another machine without waiting for its heartbeat to lapse. */
export function unlock(directory: string): void {
  const owner = lockOwner(directory);
  if (owner?.host === hostname()) {
    throw new WorkflowError(`${directory} is in use by ${describeOwner(owner)}. Stop that run instead.`);
  }
  for (const claim of claimsIn(directory)) fs.rmSync(claim, { force: true });
}

function writeClaim(directory: string, claim: string): void {
  const { pid, env } = process;
  const [user, since] = [env.USER ?? env.USERNAME ?? `user ${process.getuid?.()}`, new Date().toISOString()];
  const home = inodeOf(directory);
  const owner: LockOwner = { version: 1, pid, host: hostname(), user, since, birth: birthOf(pid), home };
  fs.writeFileSync(`${claim}.new`, JSON.stringify(owner));
  fs.renameSync(`${claim}.new`, claim);
}

export interface Lock {
  /** Aborts if another run has taken the folder, as when this machine slept. */
  readonly lost: AbortSignal;
  release(): void;
}

function hold(directory: string, claim: string): Lock {
  const loss = new AbortController();
  const beat = (): void =>
    fs.utimes(claim, new Date(), new Date(), (error) => {
      if (hasCode(error, "ENOENT")) loss.abort(new Error(`This run no longer holds the lock on ${directory}.`));
    });
  const heartbeat = setInterval(beat, HEARTBEAT_MS).unref();
  const release = (): void => {
    clearInterval(heartbeat);
    fs.rmSync(claim, { force: true });
  };
  return { lost: loss.signal, release };
}

/** Each run writes a claim of its own and then looks for others, so two can never both win, even on NFS. */
export async function acquireLock(directory: string): Promise<Lock> {
  fs.mkdirSync(statePath(directory, "lock"), { recursive: true });
  const claim = statePath(directory, "lock", `${randomBytes(8).toString("hex")}.json`);
  for (let tries = 1; ; tries++) {
    writeClaim(directory, claim);
    const rival = lockOwner(directory, claim);
    if (!rival) break;
    fs.rmSync(claim, { force: true });
    if (tries === TRIES) {
      const advice = rival.host === hostname() ? "" : " If it has died, wait a minute or use --unlock.";
      throw new WorkflowError(`${directory} is locked by another run: ${describeOwner(rival)}.${advice}`);
    }
    await sleep(Math.random() * 100);
  }
  for (const other of claimsIn(directory)) {
    if (other !== claim && !liveOwner(directory, other)) fs.rmSync(other, { force: true });
  }
  return hold(directory, claim);
}
