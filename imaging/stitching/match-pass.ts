import type { Vec3 } from "../core/geometry/affine.js";
import type { TaskHandler } from "../core/pool/protocol.js";
import type { DataType } from "../core/voxels.js";
import type { View } from "./fusion/mosaic.js";
import { Sampler } from "./fusion/sampler.js";
import type { Cache } from "./fusion/tile-reader.js";
import { type Match, Matcher } from "./match.js";

export interface MatchSetup {
  readonly dataType: DataType;
  readonly channel: number;
  readonly maxShift: Vec3;
  readonly cache: Cache;
}

export interface MatchTask {
  readonly views: readonly [View, View];
  readonly time: number;
}

export default function start({
  dataType,
  channel,
  maxShift,
  cache,
}: MatchSetup): TaskHandler<MatchTask, Match | undefined> {
  const sampler = new Sampler({ dataType, order: 1, antialias: true }, cache);
  const matcher = new Matcher(sampler, maxShift);
  return { run: ({ views, time }) => matcher.match(...views, { channel, time }), close: () => sampler.close() };
}
