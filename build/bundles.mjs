// Bundles each `name.entry.ts`, with all that it imports, into `name.bundle.js`: a script that a page can hold inline.
// esbuild does it, because it runs on every Node that the package supports, with or without its install script.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";

const PACKAGE_FOLDER = /^(.*\/)?node_modules\/(@[^/]+\/)?[^/]+/;
const NOTICE_FILE = /^(licen[cs]e|copying|notice)(?!.*\.[cm]?js$)/i;

/** @param {string} path @returns {boolean} */
export function isEntryPoint(path) {
  return path.endsWith(".entry.ts");
}

/** Most packages keep their notice in a file, where no bundler looks. @param {string} folder @returns {string} */
function licenceNotice(folder) {
  const {
    name,
    version,
    license = "no licence named",
  } = JSON.parse(readFileSync(join(folder, "package.json"), "utf8"));
  const texts = readdirSync(folder, { withFileTypes: true })
    .filter((entry) => entry.isFile() && NOTICE_FILE.test(entry.name))
    .map((entry) => entry.name)
    .sort()
    .map((file) => readFileSync(join(folder, file), "utf8").trim());
  const notice = [`${name} ${version} (${license})`, ...texts].join("\n\n");
  return `/*! ${notice.replaceAll("*/", "* /")}\n*/\n`;
}

/**
 * Respells the two texts that HTML heeds inside a <script>: `</script` ends it, and `<!--` can hide its real end. Both
 * can only be in a string, a pattern or a comment, where the escapes mean the same.
 * @param {string} script @returns {string}
 */
function escapeForHtml(script) {
  return script.replace(/<\/(?=script)/gi, "<\\/").replaceAll("<!--", "<!-\\x2D");
}

/** Fails on an import that no browser has, such as `node:fs`. @param {string} entry @returns {Promise<string>} */
export async function bundle(entry) {
  const { build } = await import("esbuild");
  const { outputFiles, metafile } = await build({
    entryPoints: [entry],
    bundle: true,
    platform: "browser",
    format: "esm",
    target: "es2023",
    minify: true,
    legalComments: "eof",
    metafile: true,
    write: false,
    logLevel: "silent",
  });
  const packages = new Set(Object.keys(metafile.inputs).flatMap((path) => PACKAGE_FOLDER.exec(path)?.[0] ?? []));
  return escapeForHtml(outputFiles[0].text + [...packages].sort().map(licenceNotice).join(""));
}
