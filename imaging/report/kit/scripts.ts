import { readFileSync } from "node:fs";

/** The modules of browser/ that a page can start from. */
export type ScriptName = "widgets" | "group" | "preview";

const IMPORT = /^import (?:[^"]* from )?"([^"]+)";$/gm;

/**
 * A compiled module of browser/ and what it imports, as one script: a page that is opened from a file may not import.
 * The modules then share one scope, so their top-level names must differ.
 */
export function inlineScript(name: ScriptName): string {
  const sources = new Map<string, string>();
  const add = (url: URL): void => {
    if (sources.has(url.href)) return;
    const text = readFileSync(url, "utf8");
    for (const [, path] of text.matchAll(IMPORT)) add(new URL(path, url));
    sources.set(url.href, text.replace(IMPORT, "").replace(/^export (\{\};)?/gm, ""));
  };
  add(new URL(`../browser/${name}.js`, import.meta.url));
  return `<script type="module">\n${[...sources.values()].join("")}</script>`;
}

/** What a page's script reads with `pageData`. No text in it can end the element. */
export function inlineData(data: unknown): string {
  return `<script type="application/json" id="data">${JSON.stringify(data).replaceAll("<", "\\u003c")}</script>`;
}
