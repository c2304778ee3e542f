import { InputError } from "./errors.js";

export type Rgb = readonly [red: number, green: number, blue: number];

// biome-ignore format: a table
const CHANNEL_COLORS: readonly Rgb[] = [[0, 255, 0], [255, 0, 255], [0, 255, 255], [255, 255, 0], [255, 0, 0], [0, 0, 255]];

/** The colour in which viewers first show a channel. A lone channel is white. */
export function channelColor(channel: number, channels: number): Rgb {
  return channels === 1 ? [255, 255, 255] : CHANNEL_COLORS[channel % CHANNEL_COLORS.length];
}

/** A name, `#RRGGBB`, or red, green, blue and optionally alpha, each from 0 to 1. */
export type Color = string | readonly number[];

// biome-ignore format: a table
const NAMED: ReadonlyMap<string, string> = new Map(Object.entries({
  red: "ff0000", green: "00ff00", blue: "0000ff", cyan: "00ffff", magenta: "ff00ff", yellow: "ffff00",
  orange: "ffa500", purple: "800080", white: "ffffff", gray: "808080", grey: "808080",
}));

/** The colour is shown against black, so alpha dims it. */
export function parseColor(color: Color): Rgb {
  const hex = typeof color === "string" && (NAMED.get(color.toLowerCase()) ?? /^#([\da-f]{6})$/i.exec(color)?.[1]);
  const parts = typeof color === "string" ? [...Buffer.from(hex || "", "hex")].map((byte) => byte / 255) : color;
  if (parts.length < 3 || parts.length > 4 || !parts.every((part) => part >= 0 && part <= 1)) {
    throw new InputError(
      `"${color}" is not a colour. Give #RRGGBB, three or four numbers from 0 to 1, or one of ${[...NAMED.keys()].join(", ")}.`,
    );
  }
  const [red, green, blue] = parts.map((part) => 255 * part * (parts[3] ?? 1));
  return [red, green, blue];
}
