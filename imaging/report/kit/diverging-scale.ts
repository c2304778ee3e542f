// The one colour scale for signed values. It runs in Node and in pages.
import type { Rgb } from "../../core/colors.js";
import { escapeHtml } from "./markup.js";

/** The scale runs from blue through white to red, which most colour-blind readers tell apart too. */
const BLUE_TO_RED: readonly Rgb[] = [
  [33, 102, 172],
  [146, 197, 222],
  [250, 250, 250],
  [244, 165, 130],
  [178, 24, 43],
];

/** Gives blue at −1, white at 0 and red at 1. Values beyond take the end's colour. */
export function divergingColour(value: number): Rgb {
  const position = ((Math.max(-1, Math.min(1, value)) + 1) / 2) * (BLUE_TO_RED.length - 1);
  const below = Math.min(BLUE_TO_RED.length - 2, Math.floor(position));
  const [red, green, blue] = BLUE_TO_RED[below].map((from, part) =>
    Math.round(from + (BLUE_TO_RED[below + 1][part] - from) * (position - below)),
  );
  return [red, green, blue];
}

/** Draws the scale of `divergingColour`, with what its ends mean. */
export function colourBar(low: string, high: string): string {
  const stops = BLUE_TO_RED.map((colour) => `rgb(${colour})`).join();
  return `<span class="scale">${escapeHtml(low)}<i style="background:linear-gradient(90deg,${stops})"></i>${escapeHtml(high)}</span>`;
}
