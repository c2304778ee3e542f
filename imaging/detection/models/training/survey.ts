import { InputError } from "../../../core/errors.js";
import { Tiling } from "../../../core/geometry/tiling.js";
import type { BlockPool } from "../../../core/pool/pool.js";
import { CLASSIFIER_TILE } from "../classifier.js";
import type { FeatureScale } from "../feature-plan.js";
import { checkVoxelSize } from "../probability.js";
import { signalReaderBytes, voxelSizeUm } from "../signal-reader.js";
import type { Tally } from "./survey-pass.js";
import type { Example, Labelling, Tile } from "./tiles.js";
import type { TrainingOptions } from "./train.js";

/** What the labels hold, and what follows from it. */
export interface Survey extends Labelling {
  readonly examples: readonly Example[];
  /** Only the tiles that have labels are listed. */
  readonly tiles: readonly Tile[];
  readonly scale: FeatureScale;
  readonly objectVoxels: number;
  readonly otherVoxels: number;
}

/** What masks hold for an object: ours, and those of most image editors. */
const MASK_VALUES = [100, 255];
/** More kinds of label than this are numbered objects. */
const MOST_KINDS = 20;
/** The floor is this share of the objects' mean intensity, far below any background that carries light. */
const FLOOR_SHARE = 0.01;
const MOST_EXAMPLES = 10_000;

function checkExamples(examples: readonly Example[]): void {
  if (examples.length === 0 || examples.length > MOST_EXAMPLES) {
    throw new InputError(`Training takes from 1 to ${MOST_EXAMPLES} images, not ${examples.length}.`);
  }
  for (const { image, labels } of examples) {
    if (String(image.grid.size) === String(labels.grid.size)) continue;
    throw new InputError(
      `${labels.blocks.source.path} has ${labels.grid.size.join(" × ")} voxels, but its image ` +
        `${image.blocks.source.path} has ${image.grid.size.join(" × ")}. Give images and labels in the same order.`,
    );
  }
}

export async function surveyLabels(
  examples: readonly Example[],
  options: TrainingOptions,
  pool: BlockPool,
): Promise<Survey> {
  checkExamples(examples);
  const voxelSize = voxelSizeUm(examples[0].image.grid);
  const { dense = false, featureScale: unit = Math.min(...voxelSize) } = options;
  if (!(unit > 0)) throw new InputError(`The feature scale is a length above 0 in µm, not ${unit}.`);
  for (const { image } of examples) checkVoxelSize({ unit, voxelSize }, image, examples[0].image.blocks.source.path);
  const tiles = examples.flatMap(({ image }, example) => {
    const tiling = new Tiling(image.grid.size, CLASSIFIER_TILE);
    return Array.from({ length: tiling.count }, (_, tile): Tile => ({ example, box: tiling.box(tile) }));
  });
  const tallies: Map<number, Tally>[] = [];
  await pool.run<readonly Example[], Tile, Map<number, Tally>>(
    {
      activity: "Reading the labels",
      module: new URL("./survey-pass.js", import.meta.url),
      setup: examples,
      count: tiles.length,
      task: (index) => tiles[index],
      bytesPerThread: 2 * Math.max(...examples.map(({ image }) => signalReaderBytes(image, CLASSIFIER_TILE))),
    },
    (tally, index) => {
      tallies[index] = tally;
    },
  );

  const used = [...new Set(tallies.flatMap((tile) => [...tile.keys()]))].filter((label) => label > 0);
  const objectLabel = dense && used.length === 1 && MASK_VALUES.includes(used[0]) ? used[0] : 1;
  const total = (label: number, field: keyof Tally): number =>
    tallies.reduce((sum, tile) => sum + (tile.get(label)?.[field] ?? 0), 0);
  const others = [...used, ...(dense ? [0] : [])].filter((label) => label !== objectLabel);
  const objectVoxels = total(objectLabel, "voxels");
  const otherVoxels = others.reduce((sum, label) => sum + total(label, "voxels"), 0);
  const files = examples[0].labels.blocks.source.path + (examples.length > 1 ? " and the other label images" : "");
  if (objectVoxels === 0) throw new InputError(`${files}: no voxel has the label 1. Mark the objects with 1.`);
  if (otherVoxels === 0) {
    const remedy = dense
      ? ""
      : " Mark some background with 2, or add --dense if every object is labelled and 0 is background.";
    throw new InputError(`${files}: only objects are labelled.${remedy}`);
  }
  if (used.length > MOST_KINDS) {
    throw new InputError(
      `${files}: there are ${used.length} different labels, as if each object had its own number. ` +
        `Give every object the label 1, and other things up to ${MOST_KINDS - 1} labels from 2.`,
    );
  }
  const floor = Number(((FLOOR_SHARE * total(objectLabel, "brightness")) / objectVoxels).toPrecision(4)) || 1;
  const labelled = tiles.filter((_, at) => dense || [...tallies[at].keys()].some(Boolean));
  return {
    examples,
    tiles: labelled,
    scale: { unit, voxelSize, floor },
    dense,
    objectLabel,
    objectVoxels,
    otherVoxels,
  };
}
