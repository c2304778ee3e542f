// Installs the dependencies if they are missing and brings dist/ up to date.
// This file and build/ are plain JavaScript, because they run before any compiler is installed.
import { execFileSync, execSync } from "node:child_process";
import { createHash } from "node:crypto";
import { chmodSync, cpSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { bundle, isEntryPoint } from "./build/bundles.mjs";
import { compileKernel, isKernel } from "./build/kernels.mjs";

const ROOT = dirname(fileURLToPath(import.meta.url));
const KERNEL_CACHE = resolve(process.env.SPIMFLOW_KERNEL_CACHE || join(ROOT, ".cache", "kernels"));
const STAMP = join(".cache", "built");

/** @param {string} path @returns {any} */
function readJson(path) {
  return JSON.parse(readFileSync(path, "utf8"));
}

/** @param {string[]} files @returns {string} */
function digest(files) {
  const hash = createHash("sha256");
  for (const file of files) hash.update(file).update(readFileSync(file));
  return hash.digest("hex");
}

/** @param {string} path @param {string | Uint8Array} content @returns {void} */
function write(path, content) {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, content);
}

/** @returns {void} */
function installIfMissing() {
  const { dependencies, devDependencies } = readJson("package.json");
  const names = Object.keys({ ...dependencies, ...devDependencies });
  if (names.every((name) => existsSync(join("node_modules", name)))) return;
  console.error("Installing spimflow's dependencies …");
  execSync("npm ci --include=dev --ignore-scripts --no-audit --no-fund", { stdio: ["ignore", 2, 2] });
}

/** @param {string[]} sources @returns {Promise<void>} */
async function build(sources) {
  rmSync(STAMP, { force: true });
  rmSync("dist", { recursive: true, force: true });
  for (const source of sources) {
    const target = join("dist", source);
    if (isKernel(source)) write(target.replace(/\.as\.ts$/, ".wasm"), await compileKernel(source, KERNEL_CACHE));
    else if (isEntryPoint(source)) write(target.replace(/\.entry\.ts$/, ".bundle.js"), await bundle(source));
    else if (!source.endsWith(".ts")) cpSync(source, target);
  }
  execFileSync(process.execPath, [join("node_modules", "typescript", "bin", "tsc")], { stdio: ["ignore", 2, 2] });
  await import("./dist/schemas/precompile.js");
  chmodSync(readJson("package.json").bin.wf, 0o755);
}

process.chdir(ROOT);
installIfMissing();
const sources = readJson("tsconfig.json")
  .include.filter(existsSync)
  .flatMap((folder) => readdirSync(folder, { recursive: true }).map((name) => join(folder, name)))
  .filter((path) => /\.\w+$/.test(path))
  .sort();
const tools = ["build.mjs", ...readdirSync("build").map((name) => join("build", name))];
const stamp = digest([...sources, ...tools, "package.json", "tsconfig.json"]);
if (!existsSync("dist") || !existsSync(STAMP) || readFileSync(STAMP, "utf8") !== stamp) {
  try {
    await build(sources);
  } catch (error) {
    console.error(error.message);
    process.exit(1);
  }
  write(STAMP, stamp);
}
