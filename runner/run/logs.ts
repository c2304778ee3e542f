import { appendFileSync, closeSync, fstatSync, mkdirSync, openSync, readSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { stripVTControlCharacters } from "node:util";
import type { JobSpec } from "../executors/executor.js";
import type { Job } from "../plan/job.js";
import { digest } from "../state/content.js";
import { STATE_FOLDER } from "../state/layout.js";

const MAX_NAME = 60;
const TAIL_BYTES = 8192;

/** The log that the rule names, or one in the state folder that is named after the wildcards. */
export function logPath({ rule, wildcards, key }: Job): string {
  if (rule.log) return rule.log.fill(wildcards);
  const values = Object.entries(wildcards).map(([name, value]) => `${name}=${value}`);
  const wanted = values.join(",") || rule.name;
  const safe = wanted.replace(/[^\p{L}\d_=,.+-]/gu, "_").slice(-MAX_NAME);
  return `${STATE_FOLDER}/logs/${rule.name}/${safe === wanted ? safe : `${safe}.${digest(key).slice(0, 6)}`}.log`;
}

/** A log holds all attempts of the latest run. */
export function startLog({ log, attempt }: JobSpec): void {
  mkdirSync(dirname(log), { recursive: true });
  if (attempt === 1) writeFileSync(log, "");
  else appendFileSync(log, `--- attempt ${attempt} ---\n`);
}

/** The last lines of a log, however large it is, without their colours. None if it cannot be read. */
export function logTail(path: string, count: number): string[] {
  try {
    const descriptor = openSync(path, "r");
    const buffer = Buffer.alloc(TAIL_BYTES);
    const length = readSync(descriptor, buffer, 0, TAIL_BYTES, Math.max(0, fstatSync(descriptor).size - TAIL_BYTES));
    closeSync(descriptor);
    const text = stripVTControlCharacters(buffer.toString("utf8", 0, length)).trimEnd();
    return text === "" ? [] : text.split(/\r\n|[\r\n]/).slice(-count);
  } catch {
    return [];
  }
}
