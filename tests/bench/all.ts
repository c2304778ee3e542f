// Installs the pinned peers, and runs every benchmark or those that are named: npm run bench -- segment convert
import { execFileSync, spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { availableParallelism, cpus } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const ROOT = fileURLToPath(new URL("../..", import.meta.url));
const VENV = join(ROOT, ".cache", "bench-venv");
const JITI = join(ROOT, "node_modules", "jiti", "lib", "jiti-cli.mjs");

/** Each is a file of this folder, with the arguments of each of its runs. */
const BENCHMARKS: Record<string, { runs?: string[][]; needsData?: boolean }> = {
  segment: {},
  scale: {},
  engine: {},
  executors: {},
  convert: { runs: [[], ["memory"]] },
  fuse: {},
  preview: {},
  registration: { runs: [["warps"], ["brain"], ["fine"]], needsData: true },
  cells: { needsData: true },
  trace: {},
  vessels: { needsData: true },
  n4: { needsData: true },
};

function installPeers() {
  const python = join(VENV, process.platform === "win32" ? "Scripts/python.exe" : "bin/python");
  if (!existsSync(python)) execFileSync("python3", ["-m", "venv", VENV], { stdio: "inherit" });
  const requirements = join(ROOT, "tests", "bench", "requirements.txt");
  execFileSync(python, ["-m", "pip", "install", "-q", "--disable-pip-version-check", "-r", requirements], {
    stdio: "inherit",
  });
  return python;
}

const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(BENCHMARKS);
const unknown = names.find((name) => !Object.hasOwn(BENCHMARKS, name));
if (unknown) throw new Error(`There is no benchmark "${unknown}". Choose from ${Object.keys(BENCHMARKS).join(", ")}.`);

// Extra certificates would add to the start of every Node process, and nothing here goes to a server.
const env = { ...process.env, SPIMFLOW_TEST_PYTHON: installPeers(), NODE_EXTRA_CA_CERTS: "" };
console.log(`${availableParallelism()} cores of ${cpus()[0].model}, Node ${process.version}`);
for (const name of names) {
  const { runs = [[]], needsData } = BENCHMARKS[name];
  console.log(`\n## ${name}`);
  if (needsData && !process.env.SPIMFLOW_TEST_DATA) {
    console.log("Skipped. It needs the public data: set SPIMFLOW_TEST_DATA to its folder.");
    continue;
  }
  for (const args of runs) {
    const file = join(ROOT, "tests", "bench", `${name}.ts`);
    if (spawnSync(process.execPath, [JITI, file, ...args], { env, stdio: "inherit" }).status !== 0)
      process.exitCode = 1;
  }
}
