// Chooses the places at which a scan's page shows raw crops.
import { applyAffine, type Points, type Vec3 } from "../../core/geometry/affine.js";
import { unravelIndex } from "../../core/geometry/grid.js";
import { type Labels, OUTSIDE } from "../../regions/labels.js";
import { labelsAt } from "../../regions/points.js";
import type { RegionTable } from "../../regions/region-table.js";
import { SizeCounts } from "../kit/profiles.js";

/** A batch of a stain's objects. */
export interface ObjectBatch {
  readonly inScan: Points;
  readonly inTemplate: Points;
  readonly nvoxels: Float64Array;
}

export interface ObjectSurvey {
  readonly sizes: SizeCounts;
  /** Each region maps to the place in the scan of one of its objects. */
  readonly examples: ReadonlyMap<number, Vec3>;
}

export interface Place {
  readonly region: number;
  /** The place is in the scan's RAS mm. */
  readonly centre: Vec3;
}

/** Its multiples fall evenly between whole numbers, so the least remainder picks a row without favour, and repeatably. */
const GOLDEN_RATIO = (1 + Math.sqrt(5)) / 2;
/** Slivers of the atlas would fill the ends of a ranking by density. */
const LEAST_SHARE_OF_MEAN_VOLUME = 0.25;

/** Reads a stain's objects once. `atlas` is in the template's space. */
export async function surveyObjects(batches: AsyncIterable<ObjectBatch>, atlas: Labels): Promise<ObjectSurvey> {
  const sizes = new SizeCounts();
  const examples = new Map<number, Vec3>();
  const draws = new Map<number, number>();
  for await (const { inScan, inTemplate, nvoxels } of batches) {
    const regions = labelsAt(atlas, inTemplate);
    for (let row = 0; row < regions.length; row++) {
      const draw = ((sizes.total + row + 1) * GOLDEN_RATIO) % 1;
      if (draw >= (draws.get(regions[row]) ?? 1)) continue;
      draws.set(regions[row], draw);
      examples.set(regions[row], [inScan[0][row], inScan[1][row], inScan[2][row]]);
    }
    sizes.add(nvoxels);
  }
  return { sizes, examples };
}

/** Finds the middle of a region's longest row in its middle plane, which lies inside it whatever its shape. */
function pointInside({ size, affine, data }: Labels, region: number): Vec3 | undefined {
  let count = 0;
  for (let at = 0; at < data.length; at++) if (data[at] === region) count++;
  let middle = -1;
  for (let seen = 0; seen < count / 2; seen++) middle = data.indexOf(region, middle + 1);
  if (middle < 0) return undefined;
  const first = middle - (middle % (size[0] * size[1]));
  let [run, longest] = [0, { length: 0, end: 0 }];
  for (let at = first; at < first + size[0] * size[1]; at++) {
    run = data[at] === region ? (at % size[0] === 0 ? 0 : run) + 1 : 0;
    if (run > longest.length) longest = { length: run, end: at };
  }
  return applyAffine(affine, unravelIndex(size, longest.end - (longest.length >> 1)));
}

/** Picks regions evenly spread from the densest to the sparsest. One without objects shows whether any were missed. */
export function pickPlaces(
  table: RegionTable,
  { examples }: ObjectSurvey,
  parcellation: Labels,
  count: number,
): Place[] {
  const [volumes, densities] = ["volume", "density"].map(
    (name) => (region: number) => table.column(name).get(region) || 0,
  );
  const present = [...table.names.keys()].filter((region) => region !== OUTSIDE && volumes(region) > 0);
  const least =
    (LEAST_SHARE_OF_MEAN_VOLUME * present.reduce((sum, region) => sum + volumes(region), 0)) / present.length;
  const fit = present.filter((region) => volumes(region) >= least || present.length <= count);
  const withObjects = (fit.some(densities) ? fit : present)
    .filter(densities)
    .sort((a, b) => densities(b) - densities(a));
  const empty = fit.filter((region) => !densities(region)).sort((a, b) => volumes(b) - volumes(a));
  const shown = Math.min(withObjects.length, Math.max(1, count - Math.min(1, empty.length)));
  const spread = Array.from(
    { length: shown },
    (_, at) => withObjects[Math.round((at * (withObjects.length - 1)) / (shown - 1 || 1))],
  );
  return [...spread, ...empty].slice(0, count).flatMap((region) => {
    const centre = examples.get(region) ?? pointInside(parcellation, region);
    return centre ? [{ region, centre }] : [];
  });
}
