// A bitmap with text. It is our own because these few lines spare a native dependency that renders SVG.
import { readFileSync } from "node:fs";
import { decode, encode } from "fast-png";
import type { Rgb } from "../../core/colors.js";

/** Letters come from a strip of square cells, so that drawing text takes neither a font engine nor a system font. */
interface Glyphs {
  readonly cell: number;
  readonly bearing: number;
  /** The first stands in for any that is absent. */
  readonly characters: string;
  readonly advances: readonly number[];
}

const GLYPHS: Glyphs = JSON.parse(readFileSync(new URL("./glyphs.json", import.meta.url), "utf8"));
const INK: ArrayLike<number> = decode(readFileSync(new URL("./glyphs.png", import.meta.url))).data;

export const LINE_HEIGHT: number = GLYPHS.cell;

function glyphIndices(text: string): number[] {
  return [...text.normalize("NFC")].map((character) => Math.max(0, GLYPHS.characters.indexOf(character)));
}

export function textWidth(text: string): number {
  return glyphIndices(text).reduce((sum, glyph) => sum + GLYPHS.advances[glyph], 0);
}

/** Cuts the text short with an ellipsis if it is wider. */
export function truncate(text: string, width: number): string {
  let kept = text.slice(0, width);
  if (textWidth(kept) <= width) return kept;
  while (textWidth(`${kept}…`) > width) kept = kept.slice(0, -1);
  return `${kept}…`;
}

/** The picture is RGB, and starts white. Positions are pixels from its top left corner. */
export class Canvas {
  private readonly width: number;
  private readonly height: number;
  private readonly data: Uint8Array;

  constructor(width: number, height: number) {
    [this.width, this.height] = [width, height];
    this.data = new Uint8Array(3 * width * height).fill(255);
  }

  fill(left: number, top: number, width: number, height: number, colour: Rgb): void {
    for (let y = top; y < top + height; y++) for (let x = left; x < left + width; x++) this.blend(x, y, colour, 1);
  }

  /** `anchor` is where `x` lies in the text: 0 at its start, 1 at its end. */
  write(text: string, x: number, top: number, colour: Rgb, anchor: number = 0): void {
    const { cell, bearing, advances } = GLYPHS;
    let left = Math.round(x - anchor * textWidth(text)) - bearing;
    for (const glyph of glyphIndices(text)) {
      for (let at = 0; at < cell * cell; at++) {
        const ink = INK[glyph * cell * cell + at];
        if (ink > 0) this.blend(left + (at % cell), top + Math.floor(at / cell), colour, ink / 255);
      }
      left += advances[glyph];
    }
  }

  png(): Uint8Array {
    return encode({ width: this.width, height: this.height, data: this.data, channels: 3 });
  }

  private blend(x: number, y: number, colour: Rgb, share: number): void {
    if (x < 0 || x >= this.width) return;
    for (let channel = 0, at = 3 * (x + this.width * y); channel < 3; channel++, at++) {
      this.data[at] = Math.round(this.data[at] + share * (colour[channel] - this.data[at]));
    }
  }
}
