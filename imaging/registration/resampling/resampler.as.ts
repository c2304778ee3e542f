// Samples a patch of a source image at positions that are interpolated between the nodes of a lattice. A position is
// one vector (x, y, z, 0) in the voxels of the whole source, so no result depends on the patch. Each axis has a table
// with a pair for each of its voxels: the byte offset of the node below, and the fraction to the next.

const NODE_BYTES: usize = 16;
const ENTRY_BYTES: usize = 8;

let nodes: usize = 0;
let rowOfNodes: usize = 0;
let planeOfNodes: usize = 0;
let line: usize = 0;
let xs: usize = 0;
let ys: usize = 0;
let zs: usize = 0;
let height: i32 = 0;
let depth: i32 = 0;

export function setNodes(address: usize, across: i32, down: i32, lineBuffer: usize): void {
  nodes = address;
  rowOfNodes = NODE_BYTES * across;
  planeOfNodes = rowOfNodes * down;
  line = lineBuffer;
}

export function setTables(address: usize, x: i32, y: i32, z: i32): void {
  xs = address;
  ys = xs + ENTRY_BYTES * x;
  zs = ys + ENTRY_BYTES * y;
  height = y;
  depth = z;
}

function lerp(from: v128, to: v128, weight: v128): v128 {
  return f32x4.add(from, f32x4.mul(weight, f32x4.sub(to, from)));
}

/** Interpolates the nodes along y and z, which leaves one step for each voxel of the row. */
function loadLine(row: i32): void {
  const y = ys + ENTRY_BYTES * (row % height);
  const z = zs + ENTRY_BYTES * (row / height);
  const alongY = v128.load32_splat(y, 4);
  const alongZ = v128.load32_splat(z, 4);
  const near = nodes + load<i32>(y) + load<i32>(z);
  const far = near + planeOfNodes;
  for (let at: usize = 0; at < rowOfNodes; at += NODE_BYTES) {
    const front = lerp(v128.load(near + at), v128.load(near + rowOfNodes + at), alongY);
    const back = lerp(v128.load(far + at), v128.load(far + rowOfNodes + at), alongY);
    v128.store(line + at, lerp(front, back, alongZ));
  }
}

function positionAt(entry: usize): v128 {
  const below = line + load<i32>(entry);
  return lerp(v128.load(below), v128.load(below, 16), v128.load32_splat(entry, 4));
}

/** Stores the lowest and the highest position along each axis. */
export function findBounds(out: usize): void {
  let low = f32x4.splat(Infinity);
  let high = f32x4.splat(-Infinity);
  for (let row = 0; row < height * depth; row++) {
    loadLine(row);
    for (let entry = xs; entry < ys; entry += ENTRY_BYTES) {
      const position = positionAt(entry);
      low = f32x4.pmin(low, position);
      high = f32x4.pmax(high, position);
    }
  }
  v128.store(out, low);
  v128.store(out, high, 16);
}

// `shape` is two vectors of floats: the patch's first voxel, and its size, each followed by one more lane (0, then 1).
// Patches are small enough for floats to count their voxels exactly.

function stridesOf(size: v128): v128 {
  const across = f32x4.extract_lane(size, 0);
  return f32x4(1, across, across * f32x4.extract_lane(size, 1), 0);
}

function addressOf(patch: usize, voxel: v128, strides: v128): usize {
  const parts = f32x4.mul(voxel, strides);
  const index = f32x4.extract_lane(parts, 0) + f32x4.extract_lane(parts, 1) + f32x4.extract_lane(parts, 2);
  return patch + 4 * (index as i32);
}

/** Copies the nearest 32-bit voxel, or 0 outside the patch. */
export function sampleNearest(patch: usize, shape: usize, out: usize): void {
  const start = v128.load(shape);
  const size = v128.load(shape, 16);
  const strides = stridesOf(size);
  let to = out;
  for (let row = 0; row < height * depth; row++) {
    loadLine(row);
    for (let entry = xs, end = ys; entry < end; entry += ENTRY_BYTES, to += 4) {
      const voxel = f32x4.sub(f32x4.floor(f32x4.add(positionAt(entry), f32x4.splat(0.5))), start);
      const inside = i32x4.all_true(v128.and(f32x4.ge(voxel, f32x4.splat(0)), f32x4.lt(voxel, size)));
      store<u32>(to, inside ? load<u32>(addressOf(patch, voxel, strides)) : 0);
    }
  }
}

/** Loads two neighbours along x from each of two rows. */
function loadFace(address: usize, nextRow: usize): v128 {
  return v128.load64_lane(address + nextRow, v128.load64_zero(address), 1);
}

/**
 * Interpolates linearly between the centres of float voxels. The result is flat in the outermost half voxel, and 0
 * beyond it. The patch is followed by a plane, a row and a voxel of finite values, which are read but get no weight.
 */
export function sampleLinear(patch: usize, shape: usize, out: usize): void {
  const first = v128.load(shape);
  const size = v128.load(shape, 16);
  const last = f32x4.sub(f32x4.add(first, size), f32x4.splat(1));
  const lowest = f32x4.sub(first, f32x4.splat(0.5));
  const highest = f32x4.add(last, f32x4.splat(0.5));
  const strides = stridesOf(size);
  const nextRow = 4 * (f32x4.extract_lane(strides, 1) as usize);
  const nextPlane = 4 * (f32x4.extract_lane(strides, 2) as usize);
  let to = out;
  for (let row = 0; row < height * depth; row++) {
    loadLine(row);
    for (let entry = xs, end = ys; entry < end; entry += ENTRY_BYTES, to += 4) {
      const position = positionAt(entry);
      if (!i32x4.all_true(v128.and(f32x4.ge(position, lowest), f32x4.lt(position, highest)))) {
        store<f32>(to, 0);
        continue;
      }
      const within = f32x4.pmin(f32x4.pmax(position, first), last);
      const below = f32x4.floor(within);
      const fraction = f32x4.sub(within, below);
      const corner = addressOf(patch, f32x4.sub(below, first), strides);
      const alongZ = f32x4.shuffle(fraction, fraction, 2, 2, 2, 2);
      const face = lerp(loadFace(corner, nextRow), loadFace(corner + nextPlane, nextRow), alongZ);
      const edge = lerp(face, f32x4.shuffle(face, face, 2, 3, 2, 3), f32x4.shuffle(fraction, fraction, 1, 1, 1, 1));
      v128.store32_lane(to, lerp(edge, f32x4.shuffle(edge, edge, 1, 1, 1, 1), fraction), 0);
    }
  }
}
