import { type Grid, spacingOf } from "../../core/geometry/grid.js";
import type { Image, Voxels } from "../../core/voxels.js";
import { sampledQuantiles } from "../../numeric/quantiles.js";
import { roundBelow } from "./chart.js";
import { escapeHtml, htmlImage } from "./html.js";
import { formatNumber } from "./markup.js";
import { drawOutlines, OUTLINE_COLOURS, zoomFor } from "./outline.js";
import { palettePng, toGreys } from "./slices.js";

/** A crop is a piece of one plane, as it was imaged. */
export interface Crop {
  readonly name: string;
  readonly note: string;
  readonly raw: Image<Voxels>;
  /** The mask is 1 inside the objects, and 0 outside. */
  readonly mask: Uint8Array;
}

const LEAST_SIDE = 56;

/** A crop is `most` voxels wide, but less in a small scan, so that crops still show different places. */
export function cropSide({ size }: Pick<Grid, "size">, most: number): number {
  return Math.min(most, Math.max(LEAST_SIDE, Math.ceil(Math.max(size[0], size[1]) / 4)));
}

/** All crops share one range, so that they can be compared. Tissue stays visible beside very bright objects. */
export function displayRange(planes: readonly Voxels[], threshold: number): [number, number] {
  const levels = planes.map((plane) => sampledQuantiles(plane, [0.002, 0.5, 0.999]));
  const [black] = sampledQuantiles(
    levels.map(([low]) => low),
    [0],
  );
  const [[tissue], [bright]] = [1, 2].map((at) =>
    sampledQuantiles(
      levels.map((quantiles) => quantiles[at]),
      [0.8],
    ),
  );
  const [dim, full] = [tissue - black, bright - black];
  return [
    black,
    black + Math.max(2 * dim, full / 4, Math.min(full, Math.max(4 * dim, 1.5 * (threshold - black) || 0))),
  ];
}

/** Stacks pictures of a crop, in its true proportions, with a scale bar and a caption. */
export function cropFigure(grid: Grid, pictures: string, name: string, note: string): string {
  const [across, down] = spacingOf(grid).map((spacing, axis) => 1000 * spacing * grid.size[axis]);
  const bar = roundBelow(across / 3);
  const length = bar < 1000 ? `${formatNumber(bar)} µm` : `${formatNumber(bar / 1000)} mm`;
  return (
    `<figure><div class="stack" style="--shape:${formatNumber(across / down)}">${pictures}` +
    `<span class="ruler" style="width:${((100 * bar) / across).toFixed(2)}%">${length}</span></div>` +
    `<figcaption><b>${escapeHtml(name)}</b> ${escapeHtml(note)}</figcaption></figure>`
  );
}

/** Shows the crops, with a switch for their outlines. An outline is drawn about `pixels` wide. */
export function cropGallery(crops: readonly Crop[], range: readonly number[], pixels: number): string {
  const figures = crops.map(({ name, note, raw, mask }) => {
    const [width] = raw.size;
    const zoom = zoomFor(width, pixels);
    const pictures =
      htmlImage(palettePng(width, toGreys(raw.data, range)), `The raw scan in ${name}`) +
      htmlImage(palettePng(width * zoom, drawOutlines(mask, width, zoom), OUTLINE_COLOURS), `The outlines in ${name}`);
    return cropFigure(raw, pictures, name, note);
  });
  return `<label><input type="checkbox" checked>Outlines</label><div class="crops">${figures.join("\n")}</div>`;
}
