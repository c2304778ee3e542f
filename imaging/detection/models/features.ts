import { copyOverlap, type Patch } from "../../core/copy-box.js";
import { product, type Vec3, vec3 } from "../../core/geometry/affine.js";
import { type Box, grownWithin } from "../../core/geometry/box.js";
import { Kernel } from "../../core/kernel.js";
import type { FeaturePlan, Filter } from "./feature-plan.js";

export const FEATURES = 28;
/** The first features, which are cheap and tell plain background from the rest. */
export const GATE_FEATURES = 8;
/** Features are worked out for this many voxels at a time, as a matrix with a row for each feature. */
export const BATCH = 256;
export const QUADS_PER_BATCH = BATCH / 4;

const FIELDS = 7;

interface Functions {
  setTile(x: number, y: number, z: number): void;
  takeLogs(tile: number, floor: number): void;
  subtract(from: number, tile: number): void;
  setWeights(near: number, far: number): void;
  filterRows(source: number, target: number, near: number, far: number, line: number): void;
  filterAcross(source: number, target: number, near: number, far: number, alongZ: boolean): void;
  roundness(source: number, target: number, x: number, y: number, perX: number, perY: number, lines: number): void;
  keep(tile: number, field: number, box: number): void;
  describe(fields: number, fieldBytes: number, quads: number, count: number, stencils: number, matrix: number): void;
}

/** Returns the bytes that `Features` holds for a tile of an image of `size`. */
export function featureBytes({ halo, nearHalo, margin }: FeaturePlan, tile: Vec3, size: Vec3): number {
  const [far, near] = [halo, nearHalo].map((by) =>
    product(vec3((axis) => Math.min(size[axis], tile[axis] + 2 * by[axis]))),
  );
  const kept = product(vec3((axis) => Math.min(size[axis], tile[axis]) + 2 * margin[axis] + 3));
  // The two beside the fields are the tile's probabilities and its lists of quads.
  return 4 * (2 * far + 3 * near + (FIELDS + 2) * kept);
}

/**
 * Computes the features of one tile at a time. They are asked for by _quad_: four voxels along x, numbered through the
 * tile. A row's last quad may reach past the tile.
 */
export class Features {
  quadsPerRow: number = 0;
  private readonly kernel: Kernel<Functions> = new Kernel(new URL("./features.wasm", import.meta.url));
  private readonly matrix: number = this.kernel.allocate(4 * FEATURES * BATCH);
  private readonly places: number = this.kernel.allocate(4 * QUADS_PER_BATCH);
  private readonly perTile: number = this.kernel.allocate(0);
  private fields: number = 0;
  private fieldBytes: number = 0;
  private stencils: number = 0;
  private spare: number = 0;
  private line: number = 0;
  /** Each quad's place in a field. */
  private quadPlaces: Int32Array = new Int32Array(0);

  /** `image` covers the tile and its halo, as far as the volume does. */
  load(image: Patch, tile: Box, plan: FeaturePlan): void {
    const { kernel } = this;
    const { call } = kernel;
    const [far, near] = [plan.halo, plan.nearHalo].map((halo) => grownWithin(tile, halo, image.box));
    kernel.release(this.perTile);
    const kept = this.layOutFields(tile, plan);
    const placeWithin = ({ start, size }: Box, outer: Box): number =>
      kernel.place(Int32Array.of(...vec3((axis) => start[axis] - outer.start[axis]), ...size));
    const [keptInFar, keptInNear, nearInFar] = [
      placeWithin(kept, far),
      placeWithin(kept, near),
      placeWithin(near, far),
    ];
    this.line = kernel.allocate(3 * 4 * (far.size[0] + 2 * plan.halo[0] + 4));
    const [first, spare, ...middle] = [far, far, near, near, near].map(({ size }) =>
      kernel.allocate(4 * product(size)),
    );
    this.spare = spare;
    const fieldAt = (field: number): number => this.fields + field * this.fieldBytes;

    copyOverlap(image, { box: far, data: new Float32Array(kernel.buffer, first, product(far.size)) });
    call.setTile(...far.size);
    call.takeLogs(first, plan.floor);
    let level = first;
    for (const [at, filters] of plan.levels.entries()) {
      level = this.filter(level, filters);
      call.keep(level, fieldAt(at), keptInFar);
      if (middle[at - 1]) call.keep(level, middle[at - 1], nearInFar);
    }

    // The rest needs little halo. The band, a difference of Gaussians, is a cell-sized blob against its surroundings.
    const [band, blobs, round] = middle;
    const { steps, factors } = plan.stencils[2];
    call.setTile(...near.size);
    call.subtract(band, round);
    call.roundness(blobs, round, steps[0], steps[1], factors[0], factors[1], this.line);
    for (const [at, source] of [band, round].entries()) {
      call.keep(this.filter(source, plan.peak), fieldAt(plan.levels.length + at), keptInNear);
    }
  }

  get quadCount(): number {
    return this.quadPlaces.length;
  }

  /** Returns the first `rows` features of up to `QUADS_PER_BATCH` quads, valid until the next call. */
  describe(quads: Int32Array, rows: number): Float32Array {
    const { kernel, quadPlaces } = this;
    const places = new Int32Array(kernel.buffer, this.places, quads.length);
    for (let at = 0; at < quads.length; at++) places[at] = quadPlaces[quads[at]];
    const stencils = rows > GATE_FEATURES ? this.stencils : 0;
    kernel.call.describe(this.fields, this.fieldBytes, this.places, quads.length, stencils, this.matrix);
    return new Float32Array(kernel.buffer, this.matrix, rows * BATCH);
  }

  /** Returns the box that fields cover. */
  private layOutFields(tile: Box, { margin, stencils }: FeaturePlan): Box {
    const { kernel } = this;
    const [across, height, depth] = [Math.ceil(tile.size[0] / 4), tile.size[1], tile.size[2]];
    const size = vec3((axis) => (axis === 0 ? 4 * across : tile.size[axis]) + 2 * margin[axis]);
    const strides = [1, size[0], size[0] * size[1]];
    this.quadsPerRow = across;
    this.quadPlaces = new Int32Array(across * height * depth);
    for (let row = 0; row < height * depth; row++) {
      const first =
        margin[0] + strides[1] * (margin[1] + (row % height)) + strides[2] * (margin[2] + Math.floor(row / height));
      for (let quad = 0; quad < across; quad++) this.quadPlaces[row * across + quad] = first + 4 * quad;
    }
    const words = new Int32Array(6 * stencils.length);
    for (const [level, { steps, factors }] of stencils.entries()) {
      words.set(
        vec3((axis) => 4 * steps[axis] * strides[axis]),
        6 * level,
      );
      new Float32Array(words.buffer).set(factors, 6 * level + 3);
    }
    this.stencils = kernel.place(words);
    this.fieldBytes = 4 * product(size);
    this.fields = kernel.allocate(FIELDS * this.fieldBytes);
    return { start: vec3((axis) => tile.start[axis] - margin[axis]), size };
  }

  /** Returns where the result is. The tile at `address` may have become the spare one. */
  private filter(address: number, filters: readonly Filter[]): number {
    const { call } = this.kernel;
    let source = address;
    for (const { axis, near, far, weights } of filters) {
      call.setWeights(weights?.[0] ?? 0, weights?.[1] ?? 0);
      if (axis === 0) call.filterRows(source, this.spare, near, far, this.line);
      else call.filterAcross(source, this.spare, near, far, axis === 2);
      [source, this.spare] = [this.spare, source];
    }
    return source;
  }
}
