import { readFileSync } from "node:fs";

/** Each is a `name.entry.ts` in browser/, which the build bundles with all that it imports. */
export type ScriptName = "widgets" | "group" | "preview";

/** The page holds the script itself, because a page that is opened from a file may not import. */
export function inlineScript(name: ScriptName): string {
  const script = readFileSync(new URL(`../browser/${name}.bundle.js`, import.meta.url), "utf8");
  return `<script type="module">\n${script}</script>`;
}

/** Holds what a page's script reads with `pageData`. No text in it can end the element. */
export function inlineData(data: unknown): string {
  return `<script type="application/json" id="data">${JSON.stringify(data).replaceAll("<", "\\u003c")}</script>`;
}
