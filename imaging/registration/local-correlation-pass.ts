// Computes the local correlation and its gradient for one slab of the subject, on any thread.

import type { Vec3 } from "../core/geometry/affine.js";
import { Kernel } from "../core/kernel.js";
import type { TaskHandler } from "../core/pool/protocol.js";
import { applySeparable, type BandedMatrix } from "../filters/separable.js";

/** Windows reach this many voxels each way. The kernel is written for 2. */
export const WINDOW_RADIUS = 2;

/** Every slab of one comparison shares this setup. Its large arrays lie on shared memory. */
export interface CorrelationSetup {
  readonly size: Vec3;
  /** Five images of `size`: the value, whether it is used, 1 ÷ the window's count, the window's mean, and its gain. */
  readonly subject: Float32Array;
  readonly template: Float32Array;
  readonly templateSize: Vec3;
  /** This is added to the template's variance in each window, so that flat windows count for nothing. */
  readonly floor: number;
  /**
   * The B-spline's matrices from the control points to the voxels, along x, y and z, and their transposes along x and
   * y.
   */
  readonly bands: readonly BandedMatrix[];
  readonly backBands: readonly BandedMatrix[];
}

export interface SlabTask {
  /** Windows centred on the planes from `start` up to, but without, `end` are this slab's. */
  readonly start: number;
  readonly end: number;
  /** The control planes that the slab depends on, as positions in the template's voxels: all x, all y, all z. */
  readonly controls: Float32Array;
}

export interface Correlation {
  readonly score: number;
  /** The gradient of the score with respect to each control value. */
  readonly gradient: Float32Array;
}

type CorrelationKernel = Record<
  "setSlab" | "blendPlanes" | "samplePlane" | "scorePlane" | "addPlaneGradient",
  (...addressesAndCounts: number[]) => number
>;

const kernel = new Kernel<CorrelationKernel>(new URL("./local-correlation.wasm", import.meta.url));
const SUBJECT_IMAGES = 5;
let resident: { readonly template: Float32Array; readonly address: number; readonly end: number } | undefined;

function floatsAt(address: number, length: number): Float32Array {
  return new Float32Array(kernel.buffer, address, length);
}

function copyIn(data: Float32Array): number {
  const address = kernel.allocate(data.byteLength);
  floatsAt(address, data.length).set(data);
  return address;
}

function zeros(length: number): number {
  const address = kernel.allocate(4 * length);
  floatsAt(address, length).fill(0);
  return address;
}

/** Frees everything but the template, which is copied in only when it changes. */
function keepOnlyTemplate(template: Float32Array): number {
  if (resident?.template !== template) {
    kernel.release();
    resident = { template, address: copyIn(template), end: kernel.allocate(0) };
  }
  kernel.release(resident.end);
  return resident.address;
}

function copySubjectIn({ size, subject }: CorrelationSetup, firstPlane: number, voxels: number): number {
  const address = kernel.allocate(4 * SUBJECT_IMAGES * voxels);
  for (let image = 0; image < SUBJECT_IMAGES; image++) {
    const from = (image * size[2] + firstPlane) * size[0] * size[1];
    floatsAt(address + 4 * image * voxels, voxels).set(subject.subarray(from, from + voxels));
  }
  return address;
}

export function correlateSlab(setup: CorrelationSetup, { start, end, controls }: SlabTask): Correlation {
  const [nx, ny] = setup.size;
  const first = start - WINDOW_RADIUS;
  const depth = end + WINDOW_RADIUS - first;
  const planeBytes = 4 * nx * ny;
  const { firsts, taps, weights } = setup.bands[2];
  const expanded = applySeparable(controls, setup.bands.slice(0, 2));
  const componentBytes = expanded.byteLength / 3;

  const template = keepOnlyTemplate(setup.template);
  const subject = copySubjectIn(setup, first, nx * ny * depth);
  const [planes, gradient, blends] = [copyIn(expanded), zeros(expanded.length), copyIn(weights)];
  const [points, warped, derivatives] = [3, 4 * depth, 3 * depth].map((count) => kernel.allocate(count * planeBytes));
  const [sums, spare] = [0, 1].map(() => zeros(5 * nx * ny) + planeBytes);
  const controlOffset = (z: number): number => (firsts[first + z] - firsts[first]) * planeBytes;
  const blend = (z: number): number => blends + 4 * taps * (first + z);

  const { call } = kernel;
  call.setSlab(nx, ny, depth);
  for (let z = 0; z < depth; z++) {
    call.blendPlanes(planes + controlOffset(z), componentBytes, blend(z), taps, points);
    const used = subject + (depth + z) * planeBytes;
    call.samplePlane(template, ...setup.templateSize, points, used, warped + z * planeBytes);
  }
  let score = 0;
  for (let z = WINDOW_RADIUS; z < depth - WINDOW_RADIUS; z++) {
    const at = z * planeBytes;
    score += call.scorePlane(subject + at, warped + at, setup.floor, sums, spare, derivatives + 3 * at);
  }
  for (let z = 0; z < depth; z++) {
    const at = z * planeBytes;
    call.addPlaneGradient(
      subject + at,
      warped + at,
      derivatives,
      z,
      gradient + controlOffset(z),
      componentBytes,
      blend(z),
      taps,
    );
  }
  return { score, gradient: applySeparable(floatsAt(gradient, expanded.length), setup.backBands) };
}

export default function startMatching(setup: CorrelationSetup): TaskHandler<SlabTask, Correlation> {
  return { run: (task) => correlateSlab(setup, task) };
}
