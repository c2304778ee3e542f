// The benchmark uses this too, without the alias of the tests, so it names the built files.

import { orientedAffine } from "../../dist/imaging/core/geometry/orientation.js";
import { createOmeZarr, writeChunk } from "../../dist/imaging/io/formats/zarr/write.js";
import { seededRandom } from "../../dist/workflow/demo/random.js";

const add = (a, b, scale = 1) => a.map((value, axis) => value + scale * b[axis]);
const unit = (a) => a.map((value) => value / Math.hypot(...a));
export const gap = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1], a[2] - b[2]);

const STEP = 3;
/** Between the axes of neurites that are not meant to touch. */
const CLEARANCE = 13;

/** A neuron as planted. Its nodes are `{ at, radius, parent }`, and node 0 is the soma. All in µm. */
export function plantedNeuron(centre, radius, nucleus = 0) {
  return { nodes: [{ at: centre, radius, parent: -1 }], nucleus, breaks: [] };
}

/** Adds a straight neurite from a node to a point, and returns its last node. */
export function extend({ nodes }, from, to, radius, stepLength = STEP) {
  const start = nodes[from].at;
  const steps = Math.ceil(gap(start, to) / stepLength);
  for (let step = 1; step <= steps; step++) {
    nodes.push({
      at: add(start, add(to, start, -1), step / steps),
      radius,
      parent: step > 1 ? nodes.length - 1 : from,
    });
  }
  return nodes.length - 1;
}

export function asTree({ nodes }) {
  return {
    positions: Float64Array.from(nodes.flatMap(({ at }) => at)),
    radii: Float64Array.from(nodes, ({ radius }) => radius),
    parents: Int32Array.from(nodes, ({ parent }) => parent),
  };
}

/**
 * Wavy, branching neurons on a jittered lattice, `pitch` µm apart. Every third has a hollow soma, every fourth a break,
 * and the first two of each row meet tip to tip.
 */
export function plantNeurons(extent, pitch = 100, seed = 1) {
  const random = seededRandom(seed);
  const jitter = () => [0, 1, 2].map(() => 2 * random() - 1);
  const counts = extent.map((length) => Math.max(1, Math.floor(length / pitch)));
  const neurons = Array.from({ length: counts[0] * counts[1] * counts[2] }, (_, at) => {
    const place = [at % counts[0], Math.floor(at / counts[0]) % counts[1], Math.floor(at / (counts[0] * counts[1]))];
    const radius = 6.5 + 3 * random();
    const centre = add(
      place.map((cell, axis) => ((cell + 0.5) * extent[axis]) / counts[axis]),
      jitter(),
      6,
    );
    return plantedNeuron(centre, radius, at % 3 === 1 ? radius - 2.5 : 0);
  });
  for (let first = 0; counts[0] > 1 && first < neurons.length; first += counts[0]) {
    const pair = neurons.slice(first, first + 2);
    const middle = add(pair[0].nodes[0].at, pair[1].nodes[0].at).map((sum) => sum / 2);
    for (const neuron of pair) extend(neuron, 0, middle, 1.6);
  }
  const isFree = (point, own, from) =>
    point.every((at, axis) => at > 6 && at < extent[axis] - 7) &&
    neurons.every(
      (neuron) =>
        gap(neuron.nodes[0].at, point) > 2 * pitch ||
        neuron.nodes.every(
          ({ at, radius }, node) =>
            (neuron === own && (node >= from || node === 0)) || gap(at, point) > CLEARANCE + radius,
        ),
    );
  const grow = (neuron, from, heading, radius, steps) => {
    const { nodes } = neuron;
    const first = nodes.length;
    for (let direction = heading, last = from, step = 0; step < steps; step++) {
      if (step > 2) direction = unit(add(direction, jitter(), 0.15));
      const at = add(nodes[last].at, direction, STEP);
      if (step > 5 && !isFree(at, neuron, first)) break;
      last = nodes.push({ at, radius, parent: last }) - 1;
    }
    if (nodes.length - first < 9) nodes.length = first;
    return [first, nodes.length];
  };
  for (const [number, neuron] of neurons.entries()) {
    for (let attempt = 0, stems = 0; attempt < 30 && stems < 5; attempt++) {
      const [first, end] = grow(neuron, 0, unit(jitter()), 1.4 + 1.2 * random(), 22);
      if (end > first) stems++;
      if (end - first < 15) continue;
      if (number % 4 === 0 && neuron.breaks.length === 0) neuron.breaks.push(neuron.nodes[end - 4].at);
      const { at, parent } = neuron.nodes[first + 8];
      const along = unit(add(at, neuron.nodes[parent].at, -1));
      const any = jitter();
      const aside = unit(add(any, along, -any.reduce((sum, part, axis) => sum + part * along[axis], 0)));
      grow(neuron, first + 8, unit(add(aside, along, 0.5)), 1.4, 16);
    }
  }
  return neurons;
}

/** Brightness from 0 to 1, x fastest, with edges that are half bright at the planted surface and `blur` µm soft. */
export function drawNeurons(neurons, size, spacing, blur = 0.4) {
  const image = new Float32Array(size[0] * size[1] * size[2]);
  const soft = (depth) => 1 / (1 + Math.exp((-1.7 * depth) / blur));
  const draw = (a, b, radius, shade) => {
    const reach = radius + 4 * blur;
    const low = a.map((at, axis) => Math.max(0, Math.ceil((Math.min(at, b[axis]) - reach) / spacing[axis])));
    const high = a.map((at, axis) => Math.min(size[axis] - 1, (Math.max(at, b[axis]) + reach) / spacing[axis]));
    const [dx, dy, dz] = add(b, a, -1);
    for (let k = low[2]; k <= high[2]; k++) {
      for (let j = low[1]; j <= high[1]; j++) {
        for (let i = low[0]; i <= high[0]; i++) {
          const [x, y, z] = [i * spacing[0] - a[0], j * spacing[1] - a[1], k * spacing[2] - a[2]];
          const share = Math.min(1, Math.max(0, (x * dx + y * dy + z * dz) / (dx * dx + dy * dy + dz * dz) || 0));
          const distance = Math.sqrt((x - share * dx) ** 2 + (y - share * dy) ** 2 + (z - share * dz) ** 2);
          const at = i + size[0] * (j + size[1] * k);
          if (distance < reach) image[at] = shade(image[at], soft(radius - distance));
        }
      }
    }
  };
  for (const { nodes } of neurons)
    for (const { at, radius, parent } of nodes) draw(at, nodes[parent]?.at ?? at, radius, Math.max);
  const erase = (value, cover) => value * (1 - cover);
  for (const { nodes, nucleus, breaks } of neurons) {
    if (nucleus > 0) draw(nodes[0].at, nodes[0].at, nucleus, erase);
    for (const at of breaks) draw(at, at, 2.8, erase);
  }
  return image;
}

/** Camera counts: 100 in the background and 1100 in a neuron, with normal noise. */
export function withNoise(image, deviation = 20, seed = 1) {
  const random = seededRandom(seed);
  const counts = new Uint16Array(image.length);
  for (let at = 0; at < image.length; at++) {
    counts[at] = Math.max(
      0,
      100.5 + 1000 * image[at] + deviation * Math.sqrt(-2 * Math.log(1 - random())) * Math.cos(2 * Math.PI * random()),
    );
  }
  return counts;
}

export function gridOf(size, spacing) {
  return {
    size,
    affine: orientedAffine(
      "RAS",
      spacing.map((step) => step / 1000),
      [0, 0, 0],
    ),
  };
}

export async function writePhantom(path, data, size, spacing) {
  const dataType = data.constructor.name.replace("Array", "").toLowerCase();
  const layout = await createOmeZarr(path, {
    grid: gridOf(size, spacing),
    dataType,
    channels: ["GFP"],
    factors: [[1, 1, 1]],
    chunk: size,
  });
  writeChunk(layout, { level: 0, position: [0, 0, 0] }, data);
  return path;
}
