import { execFileSync } from "node:child_process";
import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { describe } from "vitest";

export interface Need {
  met: boolean;
  advice: string;
}

const dataFolder = process.env.SPIMFLOW_TEST_DATA ?? "";
const python = process.env.SPIMFLOW_TEST_PYTHON ?? "";

export const publicData: Need = {
  met: dataFolder !== "" && existsSync(dataFolder),
  advice: "the public data: set SPIMFLOW_TEST_DATA to its folder",
};

export const pythonPeers: Need = {
  met: python !== "",
  advice: "Python: set SPIMFLOW_TEST_PYTHON to one that has tests/peers/requirements.txt installed",
};

/** A suite that runs when its needs are met, and otherwise says in one line what is missing. */
export function describeWith(needs: Need[], name: string, suite: () => void) {
  const missing = needs.filter((need) => !need.met).map((need) => need.advice);
  if (missing.length > 0) process.stderr.write(`Skipped "${name}". It needs ${missing.join("; and ")}.\n`);
  describe.skipIf(missing.length > 0)(name, suite);
}

export function dataPath(...parts: string[]) {
  return resolve(dataFolder, ...parts);
}

const PEER_ENV = {
  // Without stored bytecode, every call would compile SciPy and the rest again.
  PYTHONDONTWRITEBYTECODE: "",
  // These libraries' threads spin while they wait for each other, which is slow on cores that other tests share.
  OMP_NUM_THREADS: "1",
  OPENBLAS_NUM_THREADS: "1",
};

/** Runs a script of tests/peers/ and parses what it prints as JSON. */
export function runPeer(script: string, ...args: string[]) {
  const path = join(import.meta.dirname, "..", "peers", script);
  const env = { ...process.env, ...PEER_ENV };
  const printed = execFileSync(python, [path, ...args], { env, encoding: "utf8", maxBuffer: 2 ** 28 });
  return printed.trim() === "" ? undefined : JSON.parse(printed);
}
