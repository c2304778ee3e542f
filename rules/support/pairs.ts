import { stainKey } from "../../config/stain-names.js";
import type { Wildcards } from "../../runner/index.js";
import { type Per, per } from "./stage.js";
import { pick, type Scan, type SegmentedChannel, type Study } from "./study.js";
import { allScans, ChannelUnit, findScan, type StainUnit } from "./units.js";

type Pair = readonly [SegmentedChannel, SegmentedChannel];

function pairsOf({ config }: Study, { segmented }: Scan): Pair[] {
  const keyOf = (stains: readonly string[]): string => JSON.stringify(stains.map(stainKey).sort());
  const wanted = config.colocalization.pairs?.map(keyOf);
  const pairs = segmented.flatMap((a, at) => segmented.slice(at + 1).map((b): Pair => [a, b]));
  return wanted ? pairs.filter(([a, b]) => wanted.includes(keyOf([a.stain, b.stain]))) : pairs;
}

function labelOf([a, b]: Pair): string {
  return `${a.wildcards.stain}+${b.wildcards.stain}`;
}

export function pairLabels(study: Study, scan: Scan): string[] {
  return pairsOf(study, scan).map(labelOf);
}

/** One scan with the pairs of its stains that are colocalised. Its channel is the largest, which sets a job's size. */
class PairsUnit extends ChannelUnit {
  readonly pairs: readonly Pair[];

  constructor(study: Study, scan: Scan, wildcards: Wildcards) {
    const [largest = scan.registered] = scan.segmented.toSorted((a, b) => b.sizes.voxels - a.sizes.voxels);
    super(study, scan, largest, wildcards);
    this.pairs = pairsOf(study, scan);
  }

  override get choices(): ChannelUnit["choices"] {
    return { pair: this.pairs.map(labelOf) };
  }

  /** The stains that are in some pair. */
  get paired(): StainUnit[] {
    return [...new Set(this.pairs.flat())].map((channel) => this.stainOf(channel));
  }

  /** Each pair as two places among `paired`. */
  get pairIndices(): [number, number][] {
    const paired = [...new Set(this.pairs.flat())];
    return this.pairs.map(([a, b]) => [paired.indexOf(a), paired.indexOf(b)]);
  }

  /** The two stains that were asked for. */
  get pair(): StainUnit[] {
    return pick(this.pairs, labelOf, this.wildcards.pair, "pair of stains").map((channel) => this.stainOf(channel));
  }
}

function withPairs({ study, scan, wildcards }: ChannelUnit): PairsUnit {
  return new PairsUnit(study, scan, wildcards);
}

export const perScanWithPairs: Per<PairsUnit> = per({
  find: (study, asked) => withPairs(findScan(study, asked)),
  all: (study) =>
    allScans(study)
      .map(withPairs)
      .filter(({ pairs }) => pairs.length > 0),
});
