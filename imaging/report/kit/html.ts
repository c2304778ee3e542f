// The shell and the widgets that all reports share. A page is one file, which opens offline.
import { readFileSync } from "node:fs";
import { escapeHtml, htmlLink } from "./markup.js";
import { inlineScript, type ScriptName } from "./scripts.js";

export { escapeHtml };

export interface PageOptions {
  /** This line of text goes under the title. */
  readonly subtitle?: string;
  /** The path leads from this page to index.html. */
  readonly home?: string;
  /** Sliders and sortable tables need "widgets". */
  readonly script?: ScriptName;
}

/** Makes a page that needs no other file. `title` is text; `body` is HTML. */
export function htmlPage(title: string, body: string, { subtitle, home, script }: PageOptions = {}): string {
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${escapeHtml(title)}</title>
<style>${readFileSync(new URL("./page.css", import.meta.url), "utf8")}</style>
</head>
<body>
<header>
<nav>spimflow${home ? ` / ${htmlLink(home, "All scans")}` : ""}</nav>
<h1>${escapeHtml(title)}</h1>
${subtitle ? `<p class="lead">${escapeHtml(subtitle)}</p>` : ""}
</header>
<main>
${body}
</main>
${script ? inlineScript(script) : ""}
</body>
</html>
`;
}

/** All cells are text. */
export function htmlTable(header: readonly string[], rows: readonly (readonly string[])[]): string {
  const line = (tag: string, cells: readonly string[]): string =>
    `<tr>${cells.map((cell) => `<${tag}>${escapeHtml(cell)}</${tag}>`).join("")}</tr>`;
  return `<table>\n${[line("th", header), ...rows.map((row) => line("td", row))].join("\n")}\n</table>`;
}

export function htmlImage(png: Uint8Array, description: string): string {
  return `<img alt="${escapeHtml(description)}" src="data:image/png;base64,${Buffer.from(png).toString("base64")}">`;
}

/** `content` is HTML; the rest is text. */
export function htmlFigure(heading: string, content: string, caption: string = ""): string {
  return `<figure><h3>${escapeHtml(heading)}</h3>${content}<figcaption>${escapeHtml(caption)}</figcaption></figure>`;
}

export function htmlNotice(kind: "warning" | "failure", text: string): string {
  return `<p class="${kind}">${escapeHtml(text)}</p>`;
}

/** Makes a row of headline figures. All is text. */
export function htmlTiles(tiles: readonly (readonly [label: string, value: string, note: string])[]): string {
  const items = tiles.map((tile) => {
    const [label, value, note] = tile.map(escapeHtml);
    return `<div><span>${label}</span> <b>${value}</b> <span>${note}</span></div>`;
  });
  return `<div class="tiles">${items.join("\n")}</div>`;
}

export interface Layer {
  readonly name: string;
  readonly png: Uint8Array;
}

/** Stacks two pictures of the same size, with a slider that fades from one to the other. */
export function htmlFader(description: string, first: Layer, second: Layer): string {
  const pictures = [first, second].map(({ name, png }) => htmlImage(png, `${description}: ${name}`));
  const slider = `<input type="range" min="0" max="100" value="0" autocomplete="off" aria-label="${escapeHtml(description)}">`;
  return `<div class="fader"><label>${escapeHtml(first.name)}${slider}${escapeHtml(second.name)}</label><div class="stack">${pictures.join("")}</div></div>`;
}

export interface Column {
  readonly name: string;
  /** The note is a second, smaller line, such as the unit. */
  readonly note?: string;
  readonly numeric?: boolean;
}

/** Makes a table that sorts by any column, and whose rows can be searched. `rows` are `<tr>` elements. */
export function htmlSortableTable(columns: readonly Column[], rows: readonly string[], search: string): string {
  const header = columns.map(({ name, note, numeric }) => {
    const text = escapeHtml(name) + (note ? ` <small>${escapeHtml(note)}</small>` : "");
    return `<th${numeric ? ' class="n"' : ""}><button type="button">${text}</button></th>`;
  });
  return `<div class="sortable"><input type="search" placeholder="${escapeHtml(search)}" aria-label="${escapeHtml(search)}">
<div class="scroll"><table><thead><tr>${header.join("")}</tr></thead><tbody>\n${rows.join("\n")}\n</tbody></table></div></div>`;
}
