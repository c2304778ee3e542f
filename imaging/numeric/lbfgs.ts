// Minimisation by limited-memory BFGS (L-BFGS; Nocedal 1980), with a backtracking line search on Armijo's condition.

import { Kernel } from "../core/kernel.js";

export interface CostAndGradient {
  /** The cost is infinite where the parameters are not allowed. */
  readonly cost: number;
  readonly gradient: Float32Array;
}

export interface LbfgsOptions {
  readonly evaluate: (parameters: Float32Array) => Promise<CostAndGradient>;
  /** No new step is begun after this many evaluations. */
  readonly evaluations: number;
  /** No parameter changes by more than this in one step. */
  readonly longestStep: number;
  /** The search has converged when a few steps together gain less than this. */
  readonly tolerance: number;
  /** A symmetric, positive definite guess at the shape of the inverse Hessian. */
  readonly precondition?: (gradient: Float32Array) => Float32Array;
}

/** A past step (s), the gradient's change over it (y), and their dot product. The two vectors are addresses. */
interface CorrectionPair {
  readonly step: number;
  readonly gradientChange: number;
  readonly curvature: number;
}

type VectorKernel = Kernel<Record<"dot" | "scale" | "addScaled", (...values: number[]) => number>>;

/** Minimisations may run at the same time, so each borrows a kernel. */
const idleKernels: VectorKernel[] = [];
const MEMORY_PAIRS = 5;
const CONVERGENCE_STEPS = 4;
const MAX_BACKTRACKS = 6;
const SUFFICIENT_DECREASE = 1e-4;

/** The inverse Hessian as the recent correction pairs approximate it. Its vectors are addresses in its kernel. */
class InverseHessian {
  private readonly bytes: number;
  /** The newest pair comes first. */
  private readonly pairs: CorrectionPair[] = [];
  private readonly spare: number[];
  private readonly parameters: number;
  private readonly gradient: number;
  private readonly direction: number;
  private readonly scratch: number;

  constructor(
    private readonly kernel: VectorKernel,
    private readonly length: number,
    private readonly precondition: (gradient: Float32Array) => Float32Array,
  ) {
    this.bytes = 16 * Math.ceil(length / 4);
    kernel.release();
    const addresses = Array.from({ length: 2 * MEMORY_PAIRS + 6 }, () => kernel.allocate(this.bytes));
    for (const address of addresses) new Float32Array(kernel.buffer, address, this.bytes / 4).fill(0, length);
    [this.parameters, this.gradient, this.direction, this.scratch, ...this.spare] = addresses;
  }

  get isEmpty(): boolean {
    return this.pairs.length === 0;
  }

  startAt(parameters: Float32Array, gradient: Float32Array): void {
    this.view(this.parameters).set(parameters);
    this.view(this.gradient).set(gradient);
  }

  moveTo(parameters: Float32Array, gradient: Float32Array): void {
    const [step, gradientChange] = this.spare;
    this.view(step).set(parameters);
    this.view(gradientChange).set(gradient);
    this.add(step, -1, this.parameters);
    this.add(gradientChange, -1, this.gradient);
    this.startAt(parameters, gradient);
    const curvature = this.dot(step, gradientChange);
    if (!(curvature > 0)) return;
    this.pairs.unshift({ step, gradientChange, curvature });
    this.spare.splice(0, 2, ...this.pairs.splice(MEMORY_PAIRS).flatMap((old) => [old.step, old.gradientChange]));
  }

  /** Finds the uphill direction. Returns the cost's derivative along it, and its largest component. */
  twoLoopRecursion(): { derivative: number; largest: number } {
    const { direction, scratch, pairs } = this;
    this.view(scratch).set(this.view(this.gradient));
    const alphas = pairs.map(({ step, gradientChange, curvature }) => {
      const alpha = this.dot(step, scratch) / curvature;
      this.add(scratch, -alpha, gradientChange);
      return alpha;
    });
    this.view(direction).set(this.precondition(this.view(scratch)));
    if (!this.isEmpty) {
      this.view(scratch).set(this.precondition(this.view(pairs[0].gradientChange)));
      this.kernel.call.scale(direction, pairs[0].curvature / this.dot(pairs[0].gradientChange, scratch), this.bytes);
    }
    for (const [at, { step, gradientChange, curvature }] of [...pairs.entries()].reverse()) {
      this.add(direction, alphas[at] - this.dot(gradientChange, direction) / curvature, step);
    }
    return { derivative: this.dot(direction, this.gradient), largest: maxNorm(this.view(direction)) };
  }

  trialPoint(length: number): Float32Array {
    this.kernel.call.addScaled(this.scratch, this.parameters, -length, this.direction, this.bytes);
    return this.view(this.scratch).slice();
  }

  private view(address: number): Float32Array {
    return new Float32Array(this.kernel.buffer, address, this.length);
  }

  private dot(a: number, b: number): number {
    return this.kernel.call.dot(a, b, this.bytes);
  }

  private add(target: number, scale: number, other: number): void {
    this.kernel.call.addScaled(target, target, scale, other, this.bytes);
  }
}

function maxNorm(values: Float32Array): number {
  let most = 0;
  for (let at = 0; at < values.length; at++) if (Math.abs(values[at]) > most) most = Math.abs(values[at]);
  return most;
}

/** Descends from `start`, and never leaves the allowed parameters. `gain` is how far the cost fell. */
export async function minimiseLbfgs(
  start: Float32Array,
  options: LbfgsOptions,
): Promise<{ parameters: Float32Array; cost: number; gain: number }> {
  const kernel = idleKernels.pop() ?? new Kernel(new URL("./lbfgs.wasm", import.meta.url));
  const hessian = new InverseHessian(kernel, start.length, options.precondition ?? ((same) => same));
  let current = { parameters: start, ...(await options.evaluate(start)) };
  hessian.startAt(start, current.gradient);
  const costs = [current.cost];
  for (let left = options.evaluations; left > 0; ) {
    const { derivative, largest } = hessian.twoLoopRecursion();
    if (!(derivative > 0)) break;
    const limit = options.longestStep / largest;
    let length = hessian.isEmpty ? limit / 2 : Math.min(1, limit);
    for (
      let backtracks = 0;
      backtracks < MAX_BACKTRACKS && current.cost === costs[0];
      backtracks++, left--, length /= 3
    ) {
      const parameters = hessian.trialPoint(length);
      const trial = await options.evaluate(parameters);
      if (trial.cost < current.cost - SUFFICIENT_DECREASE * length * derivative) current = { parameters, ...trial };
    }
    if (current.cost === costs[0]) break;
    hessian.moveTo(current.parameters, current.gradient);
    costs.unshift(current.cost);
    if (costs[CONVERGENCE_STEPS] - current.cost < options.tolerance) break;
  }
  idleKernels.push(kernel);
  return { parameters: current.parameters, cost: current.cost, gain: costs[costs.length - 1] - current.cost };
}
