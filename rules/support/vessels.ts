import { stainKey } from "../../config/stain-names.js";
import type { Wildcards } from "../../runner/index.js";
import { type Per, per } from "./stage.js";
import { pick, requireSettings, type Scan, type Study, scanNamed } from "./study.js";
import { ChannelUnit } from "./units.js";

/**
 * A scan's vessel stains, in the order of stains_for_vessels. Each has its channel's wildcards, with the scan's `desc`
 * and those of vessels.
 */
export function vesselStains(study: Study, scan: Scan, asked: Wildcards = {}): ChannelUnit[] {
  const { vessels } = study.config;
  return vessels.stains
    .flatMap((name) => scan.channels.filter(({ stain }) => stainKey(stain) === stainKey(name)))
    .map(
      (channel) =>
        new ChannelUnit(study, scan, channel, {
          ...asked,
          ...channel.wildcards,
          desc: scan.wildcards.desc,
          vessels: channel.wildcards.stain,
          vessellevel: String(vessels.level),
          vesseldesc: vessels.desc,
          fractionlevel: String(Math.max(channel.level, vessels.level)),
        }),
    );
}

export function allVesselStains(study: Study): ChannelUnit[] {
  return [...study.scans.values()].flatMap((scan) => vesselStains(study, scan));
}

export function vesselStainAsked(among: readonly ChannelUnit[], asked: Wildcards): ChannelUnit {
  const found = pick(among, ({ wildcards }) => wildcards.vessels, asked.vessels, "vessel stain");
  requireSettings(asked, found.wildcards);
  return found;
}

export const perVesselStain: Per<ChannelUnit> = per({
  find: (study, asked) => vesselStainAsked(vesselStains(study, scanNamed(study, asked.scan), asked), asked),
  all: allVesselStains,
});
