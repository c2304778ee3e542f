import { stainKey } from "../../config/stain-names.js";
import { type VesselSettings, vesselLevelOf } from "../../config/vessels.js";
import { micronSpacing } from "../../imaging/core/geometry/grid.js";
import { planScales } from "../../imaging/vessels/scales.js";
import type { FoundChannel } from "../dataset/channels.js";
import { absentStain } from "../dataset/misspelt-stains.js";

/** Says before any job runs what would keep vessels from being found. */
export function checkVessels(
  settings: VesselSettings,
  channels: readonly FoundChannel[],
  warn: (text: string) => void,
): void {
  const { stains, areDefault, level, method } = settings;
  const known = [...new Set(channels.map(({ stain }) => stain))].sort();
  for (const name of areDefault ? [] : stains) {
    if (known.some((stain) => stainKey(stain) === stainKey(name))) continue;
    warn(absentStain("stains_for_vessels", name, known));
  }
  for (const { stain, volume, emptyLevels } of channels) {
    if (vesselLevelOf(settings, stain) === undefined) continue;
    if (emptyLevels?.includes(level)) {
      warn(
        `${volume.source.path} has no chunks at level ${level}, so its vessels cannot be found. Raise vessel_level.`,
      );
    }
    const grid = volume.levels[level];
    if (grid && method.kind === "vesselness") planScales(micronSpacing(grid), method.maxRadius);
  }
}
