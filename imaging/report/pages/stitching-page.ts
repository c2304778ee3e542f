import { type Vec3, vec3 } from "../../core/geometry/affine.js";
import { boundsOfPoints } from "../../core/geometry/box.js";
import { boundsOf, type Mosaic, shows, type View } from "../../stitching/fusion/mosaic.js";
import { Sampler } from "../../stitching/fusion/sampler.js";
import { drawSeam } from "../../stitching/seams.js";
import {
  type Alignment,
  describeUnmatched,
  readingMemory,
  type StitchedPair,
  type Stitching,
} from "../../stitching/stitch.js";
import { escapeHtml, htmlImage, htmlPage, htmlTable } from "../kit/html.js";

const COLOURS: Readonly<Record<StitchedPair["status"], string>> = {
  used: "#1b7837",
  weak: "#8a8a8a",
  "no match": "#8a8a8a",
  inconsistent: "#c0271b",
};
const MOST = { seams: 12, rows: 200, timepoints: 4, labels: 400 };
const LAYOUT_PIXELS = 640;

function lengths(values: Vec3 | undefined): string {
  return values?.map((value) => (Number(value.toFixed(2)) + 0).toString()).join(", ") ?? "n/a";
}

/** Puts dropped pairs first, then those in use by their residual, then those with nothing to match. */
function worstFirst(pairs: readonly StitchedPair[]): StitchedPair[] {
  const rank = ({ status }: StitchedPair): number => ["inconsistent", "used", "weak", "no match"].indexOf(status);
  return pairs.toSorted((a, b) => rank(a) - rank(b) || (b.residual ?? 0) - (a.residual ?? 0));
}

function layoutSvg(views: readonly View[], { tiles, pairs }: Alignment): string {
  const boxes = views.map(boundsOf);
  const whole = boundsOfPoints(boxes.flatMap(({ low, high }) => [low, high]));
  const scale = LAYOUT_PIXELS / (Math.max(whole.high[0] - whole.low[0], whole.high[1] - whole.low[1]) || 1);
  const at = (point: Vec3): number[] =>
    [0, 1].map((axis) => Number((2 + (point[axis] - whole.low[axis]) * scale).toFixed(1)));
  const middles = boxes.map(({ low, high }) => at(vec3((axis) => (low[axis] + high[axis]) / 2)));
  const rectangles = boxes.map(({ low, high }, tile) => {
    const [[left, top], [right, bottom]] = [at(low), at(high)];
    const { name, matched } = tiles[tile];
    return `<path d="M${left} ${top}H${right}V${bottom}H${left}z" fill="${matched ? "#2166ac" : "#e08214"}" fill-opacity="0.2" stroke="#555" stroke-width="0.5"><title>${escapeHtml(name)}</title></path>`;
  });
  const lines = pairs.map(({ from, to, status }) => {
    const dashes = status === "used" ? "" : ' stroke-dasharray="4 3"';
    return `<path d="M${middles[from].join(" ")}L${middles[to].join(" ")}" stroke="${COLOURS[status]}" stroke-width="2"${dashes}/>`;
  });
  const labels = (tiles.length > MOST.labels ? [] : middles).map(
    ([x, y], tile) => `<text x="${x + 3}" y="${y - 4}" font-size="11">${tile + 1}</text>`,
  );
  const [width, height] = at(whole.high).map((end) => Math.ceil(end + 2));
  return `<svg role="img" aria-label="The layout of the tiles" width="${width}" height="${height}">${[...rectangles, ...lines, ...labels].join("\n")}</svg>`;
}

function residualTables({ tiles, pairs }: Alignment): string {
  const note = (count: number): string =>
    count > MOST.rows ? `<p>The worst ${MOST.rows} of ${count} are listed.</p>` : "";
  const pairRows = worstFirst(pairs)
    .slice(0, MOST.rows)
    .map(({ from, to, status, quality, shift, residual }) => [
      tiles[from].name,
      tiles[to].name,
      status,
      quality?.toFixed(2) ?? "n/a",
      lengths(shift),
      residual?.toFixed(2) ?? "n/a",
    ]);
  const tileRows = [...tiles.entries()]
    .sort(([, a], [, b]) => Number(a.matched) - Number(b.matched))
    .slice(0, MOST.rows)
    .map(([at, { name, shift, matched }]) => [
      String(at + 1),
      name,
      lengths(shift),
      matched ? "its images" : "the stage",
    ]);
  return `<h2>Residuals</h2>
<p>Quality is the correlation of two tiles' detail. The residual is how far the final positions are from what the pair alone asks for.</p>
${note(pairs.length)}${htmlTable(["Tile", "Neighbour", "Status", "Quality", "Measured shift x, y, z (µm)", "Residual (voxels)"], pairRows)}
<h2>Tiles</h2>
${note(tiles.length)}${htmlTable(["Number", "Tile", "Moved by x, y, z (µm)", "Placed by"], tileRows)}`;
}

async function seamFigures(
  sampler: Sampler,
  views: readonly View[],
  channel: number,
  alignment: Alignment,
): Promise<string> {
  const { tiles, pairs, time } = alignment;
  const figures: string[] = [];
  for (const { from, to, status, centre } of worstFirst(pairs).slice(0, MOST.seams)) {
    const shift = vec3((axis) => tiles[to].shift[axis] - tiles[from].shift[axis]);
    const [before, after] = await drawSeam(sampler, [views[from], views[to]], { channel, time }, shift, centre);
    const caption = escapeHtml(`${tiles[from].name} and ${tiles[to].name}: ${status}`);
    const images = `${htmlImage(before, "At the stage's positions")} ${htmlImage(after, "Stitched")}`;
    figures.push(
      `<figure style="image-rendering: pixelated"><div style="zoom: 2">${images}</div><figcaption>${caption}</figcaption></figure>`,
    );
  }
  return `<h2>Seams</h2>
<p>The worst ${figures.length}: at the stage's positions on the left, stitched on the right. One tile is magenta and the other green, so a good seam is grey.</p>
${figures.join("\n")}`;
}

/** Draws a page with the layout, the seams and the residuals. `stage` is the mosaic before it was stitched. */
export async function stitchingPage(title: string, stage: Mosaic, stitching: Stitching): Promise<string> {
  const { channel, alignments } = stitching;
  const sampler = new Sampler({ dataType: stage.dataType, order: 1, antialias: false }, readingMemory(stage).cache);
  const warning = describeUnmatched(stitching);
  const sections = [warning ? `<p class="warning">${escapeHtml(warning)}</p>` : ""];
  const unused = ({ pairs }: Alignment): number => pairs.filter(({ status }) => status !== "used").length;
  const shown = alignments
    .filter(({ tiles }) => tiles.length > 0)
    .sort((a, b) => unused(b) - unused(a))
    .slice(0, MOST.timepoints);
  if (alignments.length > MOST.timepoints)
    sections.push(`<p>The worst ${shown.length} of ${alignments.length} time points are shown.</p>`);
  try {
    for (const alignment of shown.sort((a, b) => a.time - b.time)) {
      const { time, tiles, pairs } = alignment;
      const viewsOf = ({ views }: Mosaic): View[] => views.filter((view) => shows(view, { channel, time }));
      sections.push(
        `<h2>Layout${stage.timepoints > 1 ? ` at time point ${time}` : ""}</h2>`,
        `<p>${tiles.length} tiles; ${pairs.length - unused(alignment)} of ${pairs.length} pairs are used. Seen along z. ` +
          "Green pairs are used, grey ones show too little, and red ones contradict the rest. Orange tiles follow the stage.</p>",
        layoutSvg(viewsOf(stitching.mosaic), alignment),
        await seamFigures(sampler, viewsOf(stage), channel, alignment),
        residualTables(alignment),
      );
    }
  } finally {
    await sampler.close();
  }
  return htmlPage(title, sections.join("\n"));
}
