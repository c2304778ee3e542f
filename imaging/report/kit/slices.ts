import { encode } from "fast-png";
import type { Grid } from "../../core/geometry/grid.js";
import { gridOfBox } from "../../core/geometry/grid.js";
import type { Image, Voxels } from "../../core/voxels.js";
import { boxAround } from "../../filters/crop.js";
import type { Mask } from "../../filters/masks.js";
import { resampleLinear, resampleNearest } from "../../filters/resample.js";
import { sampledQuantiles } from "../../numeric/quantiles.js";
import { divergingColour } from "./diverging-scale.js";
import { fillMontage, type Layout, type Montage, montageOver, type SlicePlane } from "./montage.js";

export interface SliceOptions {
  /** The borders of these regions, or of this mask, are drawn over the image. It may be on any grid. */
  readonly outlines?: Image<Voxels>;
  /** The picture is framed around this mask, which may be on any grid. Default: the whole image. */
  readonly around?: Mask;
  /** These values are shown as black and white. Default: nearly the image's whole range. */
  readonly range?: readonly number[];
  /** Default: four coronal, four horizontal and four sagittal slices, in that order of rows. */
  readonly layout?: Layout;
}

const ROWS: readonly SlicePlane[] = ["coronal", "horizontal", "sagittal"];
const DEPTHS: readonly number[] = [0.2, 0.38, 0.56, 0.76];
const TWELVE_SLICES: Layout = { rows: ROWS.map((view) => DEPTHS.map((depth) => [view, depth])), pixels: 300 };
const OUTLINE = { colour: [255, 140, 0], opacity: 0.62 };

/** The low seven bits of a palette entry are the grey, and the top bit marks an outline. */
const GREYS = 128;
const PALETTE: number[][] = Array.from({ length: 2 * GREYS }, (_, index) => {
  const grey = ((index % GREYS) * 255) / (GREYS - 1);
  return OUTLINE.colour.map((part) => Math.round(index < GREYS ? grey : grey + (part - grey) * OUTLINE.opacity));
});

/** Encodes a PNG of one byte a pixel, each an entry of the palette. The default palette suits `toGreys`. */
export function palettePng(width: number, data: Uint8Array, palette: number[][] = PALETTE): Uint8Array {
  return encode({ width, height: data.length / width, data, channels: 1, palette }, { zlib: { level: 1 } });
}

export function toGreys(values: Voxels, [black, white]: readonly number[]): Uint8Array {
  const pixels = new Uint8Array(values.length);
  const scale = 1 / (white - black || 1);
  for (let at = 0; at < values.length; at++) {
    pixels[at] = (GREYS - 1) * Math.max(0, Math.min(1, (values[at] - black) * scale));
  }
  return pixels;
}

function paint(image: Image<Voxels>, panel: Grid, range: readonly number[], outlines?: Image<Voxels>): Uint8Array {
  const pixels = toGreys(resampleLinear(image, panel).data, range);
  if (!outlines) return pixels;
  const ids = resampleNearest(outlines, panel).data;
  const [width] = panel.size;
  for (let at = width; at < pixels.length; at++) {
    if (at % width > 0 && (ids[at] !== ids[at - 1] || ids[at] !== ids[at - width])) pixels[at] += GREYS;
  }
  return pixels;
}

export function montageAround(mask: Mask, layout: Layout): Montage {
  return montageOver(gridOfBox(mask, boxAround(mask)), layout);
}

/**
 * Draws a PNG of slices, however the image is stored. The animal's right is on the right in coronal and horizontal
 * ones, and its nose is on the right in sagittal ones.
 */
export function slicesPng(
  image: Image<Voxels>,
  { outlines, around, range, layout = TWELVE_SLICES }: SliceOptions = {},
): Uint8Array {
  const montage = around ? montageAround(around, layout) : montageOver(image, layout);
  const shown = range ?? sampledQuantiles(image.data, [0.005, 0.995]);
  const pixels = new Uint8Array(montage.width * montage.height);
  return palettePng(
    montage.width,
    fillMontage(montage, pixels, (panel) => paint(image, panel, shown, outlines)),
  );
}

/** Draws a bias field inside the brain, from blue at 1 / `fold` through white at 1 to red at `fold`. */
export function fieldPng(field: Image, brain: Mask, fold: number, layout: Layout): Uint8Array {
  const montage = montageAround(brain, layout);
  const pixels = fillMontage(montage, new Uint8Array(montage.width * montage.height), (panel) => {
    const inside = resampleNearest(brain, panel).data;
    const greys = toGreys(resampleLinear(field, panel).data.map(Math.log), [-Math.log(fold), Math.log(fold)]);
    return greys.map((grey, at) => (inside[at] ? grey : GREYS));
  });
  const colours = Array.from({ length: GREYS }, (_, grey) => [...divergingColour((2 * grey) / (GREYS - 1) - 1)]);
  return palettePng(montage.width, pixels, [...colours, [0, 0, 0]]);
}
