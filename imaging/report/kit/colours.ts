// Runs in Node and in pages.
import { escapeHtml } from "./markup.js";

const BLUE_TO_RED: readonly (readonly number[])[] = [
  [28, 84, 158],
  [112, 168, 212],
  [244, 244, 242],
  [238, 146, 112],
  [172, 28, 42],
];

/** Blue at −1, white at 0 and red at 1, as red, green and blue. Values beyond take the end's colour. */
export function divergingColour(value: number): number[] {
  const position = ((Math.max(-1, Math.min(1, value)) + 1) / 2) * (BLUE_TO_RED.length - 1);
  const below = Math.min(BLUE_TO_RED.length - 2, Math.floor(position));
  return BLUE_TO_RED[below].map((from, part) =>
    Math.round(from + (BLUE_TO_RED[below + 1][part] - from) * (position - below)),
  );
}

/** The scale of `divergingColour`, with what its ends mean. */
export function colourBar(low: string, high: string): string {
  const stops = BLUE_TO_RED.map((colour) => `rgb(${colour})`).join();
  return `<span class="scale">${escapeHtml(low)}<i style="background:linear-gradient(90deg,${stops})"></i>${escapeHtml(high)}</span>`;
}
