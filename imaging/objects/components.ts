import { countingSort } from "../numeric/counting-sort.js";
import type { Labelled } from "./label-blocks.js";
import { absorb, type Cleaning, FIRST_VOXEL, PIECE_LENGTH, survives } from "./piece-sums.js";
import { RunReader, type RunStore } from "./run-store.js";

/** The connected objects that survive cleaning, numbered by their first voxels. */
export interface Components {
  readonly store: RunStore;
  readonly pieces: Float64Array;
  /** Each object's entry is the piece that holds its sums. */
  readonly leaders: Int32Array;
  /** Each piece's entry is its object, or -1. The array is on shared memory. */
  readonly objectOf: Int32Array;
}

function readPieces(store: RunStore): Float64Array {
  const { files, lengths, piecesBefore } = store;
  const pieces = new Float64Array(PIECE_LENGTH * piecesBefore[files.length]);
  const reader = new RunReader(store);
  try {
    for (let block = 0; block < files.length; block++) {
      const blockPieces = pieces.subarray(PIECE_LENGTH * piecesBefore[block], PIECE_LENGTH * piecesBefore[block + 1]);
      if (blockPieces.length > 0) reader.read(block, blockPieces, lengths[block] - blockPieces.byteLength);
    }
  } finally {
    reader.close();
  }
  return pieces;
}

/** Sums each object into the piece that has its first voxel. Returns that piece for every piece. */
function mergePieces(pieces: Float64Array, { sets }: Labelled): Int32Array {
  const count = pieces.length / PIECE_LENGTH;
  const leaderOf = new Int32Array(new SharedArrayBuffer(4 * count));
  const firstVoxel = (piece: number): number => pieces[piece * PIECE_LENGTH + FIRST_VOXEL];
  for (let piece = 0; piece < count; piece++) {
    const root = sets.root(piece);
    if (root === piece || firstVoxel(piece) < firstVoxel(leaderOf[root])) leaderOf[root] = piece;
  }
  for (let piece = 0; piece < count; piece++) {
    leaderOf[piece] = leaderOf[sets.root(piece)];
    if (leaderOf[piece] !== piece) absorb(pieces, leaderOf[piece] * PIECE_LENGTH, piece * PIECE_LENGTH);
  }
  return leaderOf;
}

/** This overwrites `labelled.sets`, whose memory it reuses. */
export function componentsOf(labelled: Labelled, cleaning: Cleaning): Components {
  const { store } = labelled;
  const [width, height, depth] = store.size;
  const pieces = readPieces(store);
  const objectOf = mergePieces(pieces, labelled);
  const spare = labelled.sets.parents;
  let count = 0;
  for (let piece = 0; piece < objectOf.length; piece++) {
    if (objectOf[piece] === piece && survives(pieces, piece * PIECE_LENGTH, cleaning)) spare[count++] = piece;
  }
  // Pieces that start in one row are in x order already, as blocks are.
  const rowOf = (piece: number): number => Math.floor(pieces[piece * PIECE_LENGTH + FIRST_VOXEL] / width);
  const planeOf = (piece: number): number => Math.floor(rowOf(piece) / height);
  const byY = countingSort(spare.subarray(0, count), height, (piece) => rowOf(piece) - height * planeOf(piece));
  const leaders = countingSort(byY, depth, planeOf);
  spare.fill(-1);
  for (let object = 0; object < count; object++) spare[leaders[object]] = object;
  for (let piece = 0; piece < objectOf.length; piece++) objectOf[piece] = spare[objectOf[piece]];
  return { store, pieces, leaders, objectOf };
}
