import type { Volume } from "../../../core/volume.js";
import { bytesPerVoxel, type DataType } from "../../../core/voxels.js";

export interface OmeroChannel {
  readonly label?: unknown;
  readonly color?: unknown;
  readonly window?: { readonly start?: unknown; readonly end?: unknown };
}

export function displayWindow(dataType: DataType): Record<"min" | "max" | "start" | "end", number> {
  const values = 2 ** (8 * bytesPerVoxel(dataType));
  const min = dataType.startsWith("int") ? -values / 2 : 0;
  const max = dataType.startsWith("float") ? 1 : min + values - 1;
  return { min, max, start: min, end: max };
}

/** A window over a wide type's whole range was chosen by nobody, and would show next to nothing. */
export function displayOf(channel: OmeroChannel | undefined, dataType: DataType): Required<Volume>["display"][number] {
  const [start, end] = [channel?.window?.start, channel?.window?.end].map(Number);
  const whole = displayWindow(dataType);
  const isUnset = bytesPerVoxel(dataType) > 1 && start === whole.start && end === whole.end;
  const [, color] = /^#?([\da-f]{6})$/i.exec(String(channel?.color)) ?? [];
  return { color: color && `#${color}`, range: start < end && !isUnset ? [start, end] : undefined };
}
