// Compiles each `name.as.ts`, an AssemblyScript module, to `name.wasm`. A `name.shared.as.ts` is only for importing.
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";

const FLAGS = ["-O3", "--enable", "simd", "--runtime", "stub", "--noAssert", "--use", "abort="];
const COMPILER = new URL("../node_modules/assemblyscript/package.json", import.meta.url);
/** AssemblyScript names a file without its `.ts`. */
const IMPORT = /^(?:import|export)\s(?:[^";]*\sfrom\s)?"(\.[^"]+)"/gm;

/** @param {string} path @returns {boolean} */
export function isKernel(path) {
  return path.endsWith(".as.ts") && !path.endsWith(".shared.as.ts");
}

/** Hashes all that a kernel's bytes depend on, and no path of a checkout. @param {string} source @returns {string} */
function cacheKey(source) {
  const files = new Set([join(source)]);
  const texts = [];
  for (const file of files) {
    // The compiler reports a missing import better than an error from here would.
    const text = existsSync(file) ? readFileSync(file, "utf8") : "";
    texts.push(text);
    for (const [, path] of text.matchAll(IMPORT)) files.add(join(dirname(file), `${path}.ts`));
  }
  const { version } = JSON.parse(readFileSync(COMPILER, "utf8"));
  return createHash("sha256")
    .update(JSON.stringify([version, FLAGS, texts]))
    .digest("hex");
}

/**
 * Gives a kernel's WASM, from the folder `cache` if it was compiled before. Several builds may share that folder.
 * @param {string} source @param {string} cache @returns {Promise<Uint8Array>}
 */
export async function compileKernel(source, cache) {
  const cached = join(cache, `${cacheKey(source)}.wasm`);
  if (!existsSync(cached)) {
    const { default: asc } = await import("assemblyscript/asc");
    const staged = `${cached}.${process.pid}`;
    mkdirSync(cache, { recursive: true });
    const { error, stderr } = await asc.main([source, "--outFile", "kernel.wasm", ...FLAGS], {
      writeFile: (_name, bytes) => writeFileSync(staged, bytes),
    });
    if (error) throw new Error(`${source} does not compile:\n${stderr}`);
    renameSync(staged, cached);
  }
  return readFileSync(cached);
}
