import { spacingOf } from "../../core/geometry/grid.js";
import type { Image, Voxels } from "../../core/voxels.js";
import type { Mask } from "../../filters/masks.js";
import type { BinnedCounts } from "../../numeric/bins.js";
import { countInEvenBins } from "../../numeric/bins.js";
import { histogramFromTotals, histogramMedian } from "../../numeric/histogram.js";
import { type ChartFrame, chart, finiteRange, svgBars, svgLine } from "./chart.js";

const INTENSITY_BINS = 100;
const MOST_DEPTHS = 100;
/** The brain's tips hold too few voxels for a mean. */
const LEAST_SHARE = 0.02;

/** Counts the finite values in equal bins, which for whole numbers are a whole number wide. */
export function intensityBins(samples: readonly Voxels[]): BinnedCounts {
  const range = finiteRange(samples.flatMap((values) => (values.length > 0 ? finiteRange(values) : [])));
  return countInEvenBins(samples, range, INTENSITY_BINS);
}

export interface DepthProfile {
  /** Depths are in mm from the scan's first plane. */
  readonly depths: readonly number[];
  readonly means: readonly number[];
}

/** Averages the brain plane by plane along z, in which the scan was imaged. `brain` is on the image's grid. */
export function depthProfile(image: Image, brain: Mask): DepthProfile {
  const [nx, ny, nz] = image.size;
  const planes = Math.ceil(nz / MOST_DEPTHS);
  const slabs = Array.from({ length: Math.ceil(nz / planes) }, (_, slab) => {
    const [first, end] = [slab * planes, Math.min(nz, (slab + 1) * planes)];
    let [sum, count] = [0, 0];
    for (let at = first * nx * ny; at < end * nx * ny; at++) {
      sum += brain.data[at] * image.data[at];
      count += brain.data[at];
    }
    return { depth: ((first + end) / 2) * spacingOf(image)[2], sum, count };
  });
  const least = LEAST_SHARE * finiteRange(slabs.map(({ count }) => count))[1];
  return {
    depths: slabs.map(({ depth }) => depth),
    means: slabs.map(({ sum, count }) => (count > least ? sum / count : Number.NaN)),
  };
}

/** Each key of `lines` is the line's style in page.css. */
export function depthChart(label: string, lines: Readonly<Record<string, DepthProfile>>): string {
  const profiles = Object.values(lines);
  const [low, high] = finiteRange(profiles.flatMap(({ means }) => means));
  const frame: ChartFrame = {
    description: `${label} by depth`,
    x: { label: "Depth along z (mm)", range: [0, profiles[0].depths.at(-1) ?? 0] },
    y: { label, range: [Math.min(0, low), 1.1 * high] },
  };
  return chart(frame, (x, y) =>
    Object.entries(lines)
      .map(([style, { depths, means }]) => svgLine(depths, means, x, y, style))
      .join(""),
  );
}

/** Counts objects by their voxels. Its memory follows the number of different sizes, not of objects. */
export class SizeCounts {
  total: number = 0;
  private readonly bySize: Map<number, number> = new Map();

  add(sizes: Float64Array): void {
    for (const size of sizes) this.bySize.set(size, (this.bySize.get(size) ?? 0) + 1);
    this.total += sizes.length;
  }

  median(): number {
    return histogramMedian(histogramFromTotals(this.bySize));
  }

  /** The edges are in voxels. Bins grow by a constant factor, and each holds at least one whole size. */
  bins(): BinnedCounts {
    const [least, most] = this.total > 0 ? finiteRange(this.bySize.keys()) : [1, 10];
    const factor = (most / least) ** (1 / Math.min(30, 5 + Math.sqrt(this.total)));
    const edges = [least - 0.5];
    for (let size = least; size <= most; edges.push(size - 0.5)) size = Math.max(size + 1, Math.round(size * factor));
    const counts = edges.slice(1).fill(0);
    for (const [size, count] of this.bySize) counts[edges.findLastIndex((edge) => edge < size)] += count;
    return { edges, counts };
  }
}

export function sizeChart(bins: BinnedCounts): string {
  const frame: ChartFrame = {
    description: "The histogram of object sizes",
    x: { label: "Size (voxels)", range: finiteRange(bins.edges), log: true },
    y: { label: "Objects", range: [0, Math.max(4, 1.1 * finiteRange(bins.counts)[1])] },
  };
  return chart(frame, (x, y) => svgBars(bins, x, y, "bars positive"));
}
