// Rules are written for a study in which each stain has one method. Where seg_method lists several, the study has a
// variant for each place in the lists, and a job belongs to the one that its `desc` comes from.
import type { Wildcards } from "../../runner/index.js";
import type { SegmentedChannel, Study } from "./study.js";

/** A stain with fewer methods keeps its first. */
function withMethod(channel: SegmentedChannel, place: number): SegmentedChannel {
  const chosen = channel.settings.furtherMethods?.[place - 1];
  if (!chosen) return channel;
  const settings = { ...channel.settings, cleaned: undefined, ...chosen };
  return { ...channel, settings, wildcards: { ...channel.wildcards, desc: chosen.desc } };
}

function variantAt(study: Study, place: number): Study {
  const stains = study.stains.map((channel) => withMethod(channel, place));
  const [common, ...others] = new Set(stains.map(({ settings }) => settings.desc));
  const desc = others.length === 0 ? common : `perstain${place + 1}`;
  const scans = [...study.scans].map(([name, scan]) => {
    const changed = new Map(scan.segmented.map((channel) => [channel.stain, withMethod(channel, place)]));
    const channels = scan.channels.map((channel) => changed.get(channel.stain) ?? channel);
    const registered = changed.get(scan.registered.stain) ?? scan.registered;
    return [
      name,
      { ...scan, channels, registered, segmented: [...changed.values()], wildcards: { ...scan.wildcards, desc } },
    ] as const;
  });
  return { ...study, stains, scans: new Map(scans), wildcards: { ...study.wildcards, desc } };
}

/** The study itself, and one more for each further method. */
export function methodVariants(study: Study): Study[] {
  const further = Math.max(0, ...study.stains.map(({ settings }) => settings.furtherMethods?.length ?? 0));
  return [study, ...Array.from({ length: further }, (_, at) => variantAt(study, at + 1))];
}

/** A job whose files name no method belongs to the first variant. */
export function variantAsked(variants: readonly Study[], { stain, desc }: Wildcards): Study {
  if (variants.length === 1) return variants[0];
  return (
    variants.find(({ stains }) =>
      stains.some(({ wildcards }) => wildcards.stain === stain && wildcards.desc === desc),
    ) ??
    variants.find(({ wildcards }) => wildcards.desc === desc) ??
    variants[0]
  );
}
