import { InputError } from "../../core/errors.js";
import { product, type Vec3 } from "../../core/geometry/affine.js";
import type { Box } from "../../core/geometry/box.js";
import { Tiling } from "../../core/geometry/tiling.js";
import type { Kernel } from "../../core/kernel.js";
import type { Volume } from "../../core/volume.js";
import { bytesPerVoxel, type DataType, viewVoxels } from "../../core/voxels.js";
import { openVolume } from "../../io/open.js";
import type { Stack, View, ViewLevel } from "./mosaic.js";

/** The size of the LRU cache of decoded pieces. */
export interface Cache {
  readonly pieces: number;
  readonly pieceBytes: number;
}

const PIECE_VOXELS = 2 ** 20;
/** Each plane of a TIFF costs a call, so pieces are flat. */
const PIECE_PROPORTIONS: Vec3 = [8, 8, 1];
const MAX_OPEN_FILES = 32;
const MAX_PIECES = 4096;
const MAX_CACHE_BYTES = 2 ** 30;

/**
 * The size of a piece, which is decoded and cached as one: whole units of the file, joined until they are worth a call.
 */
export function pieceSize({ size, unit }: ViewLevel): Vec3 {
  const piece: [number, number, number] = [0, 0, 0];
  for (const axis of [0, 1, 2]) piece[axis] = Math.min(unit[axis], size[axis]);
  while (2 * product(piece) <= PIECE_VOXELS) {
    const [axis] = [0, 1, 2]
      .filter((at) => piece[at] < size[at])
      .sort((a, b) => piece[a] / PIECE_PROPORTIONS[a] - piece[b] / PIECE_PROPORTIONS[b]);
    if (axis === undefined) break;
    piece[axis] = Math.min(2 * piece[axis], size[axis]);
  }
  return piece;
}

export function largestPiece(views: readonly View[]): Vec3 {
  const pieces = views.flatMap((view) => [view, ...view.coarser].map(pieceSize));
  return pieces.reduce((largest, piece) => (product(piece) > product(largest) ? piece : largest));
}

/** Makes room for as many pieces as `bytesFor` allows, given the size of one, but for at least one. */
export function cacheFor(views: readonly View[], dataType: DataType, bytesFor: (pieceBytes: number) => number): Cache {
  const pieceBytes = 8 * Math.ceil((product(largestPiece(views)) * bytesPerVoxel(dataType)) / 8);
  if (pieceBytes > MAX_CACHE_BYTES) {
    throw new InputError(
      "The tiles are stored in pieces of over 1 GB. Save them with smaller chunks, such as 128 × 128 × 128.",
    );
  }
  const affordable = Math.floor(Math.min(MAX_CACHE_BYTES, bytesFor(pieceBytes)) / pieceBytes);
  return { pieceBytes, pieces: Math.max(1, Math.min(MAX_PIECES, affordable)) };
}

/** Moves an entry to the end, where the most recently used are. */
function touch<Value>(entries: Map<string, Value>, key: string): Value | undefined {
  const value = entries.get(key);
  if (value !== undefined && entries.delete(key)) entries.set(key, value);
  return value;
}

/**
 * Decodes any number of views into a kernel's memory. Output blocks straddle the tiles' chunks, so the latest are kept.
 */
export class TileReader {
  private readonly volumes: Map<string, Volume> = new Map();
  private readonly addresses: Map<string, number> = new Map();
  private readonly tilings: WeakMap<View, Tiling> = new WeakMap();
  private readonly free: number[];

  constructor(
    private readonly kernel: Kernel<unknown>,
    { pieces, pieceBytes }: Cache,
  ) {
    const first = kernel.allocate(pieces * pieceBytes);
    this.free = Array.from({ length: pieces }, (_, at) => first + at * pieceBytes);
  }

  /** Hands `use` each piece that meets `box`, and the address of its voxels. */
  async visit(view: View, stack: Stack, box: Box, use: (piece: Box, address: number) => void): Promise<void> {
    const tiling = this.tilings.get(view) ?? new Tiling(view.size, pieceSize(view));
    this.tilings.set(view, tiling);
    const region = {
      level: view.level,
      channel: view.channel?.stored ?? stack.channel,
      time: view.time?.stored ?? stack.time,
    };
    for (const index of tiling.overlapping(box)) {
      const key = `${index} ${region.level} ${region.channel} ${region.time} ${view.path}`;
      const piece = tiling.box(index);
      let address = touch(this.addresses, key);
      if (address === undefined) {
        const volume = await this.open(view.path);
        // An address leaves the free list only once it is filled, so that a failed read loses no room.
        if (this.free.length === 0) this.free.push(this.dropOldest());
        address = this.free[this.free.length - 1];
        await volume.read(
          { ...region, box: piece },
          viewVoxels(volume.dataType, this.kernel.buffer, address, product(piece.size)),
        );
        this.addresses.set(key, this.free.pop() as number);
      }
      use(piece, address);
    }
  }

  async close(): Promise<void> {
    await Promise.all([...this.volumes.values()].map((volume) => volume.close()));
  }

  private async open(path: string): Promise<Volume> {
    const known = touch(this.volumes, path);
    if (known) return known;
    if (this.volumes.size >= MAX_OPEN_FILES) {
      const [[oldest, volume]] = this.volumes;
      this.volumes.delete(oldest);
      await volume.close();
    }
    const volume = await openVolume({ path });
    this.volumes.set(path, volume);
    return volume;
  }

  private dropOldest(): number {
    const [[key, address]] = this.addresses;
    this.addresses.delete(key);
    return address;
  }
}
