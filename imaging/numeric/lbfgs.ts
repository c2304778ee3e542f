import { Kernel } from "../core/kernel.js";

export interface CostAndGradient {
  /** Infinite where the parameters are not allowed. */
  readonly cost: number;
  readonly gradient: Float32Array;
}

export interface Descent {
  readonly evaluate: (parameters: Float32Array) => Promise<CostAndGradient>;
  readonly evaluations: number;
  /** No parameter changes by more than this in one step. */
  readonly longestStep: number;
  /** The descent ends when a few steps together gain less than this. */
  readonly tolerance: number;
  /** A symmetric, positive definite guess at the shape of the inverse Hessian. */
  readonly precondition?: (gradient: Float32Array) => Float32Array;
}

/** A past step, and how the gradient changed over it. */
interface Lesson {
  readonly step: number;
  readonly change: number;
  readonly curvature: number;
}

type VectorKernel = Kernel<Record<"dot" | "scale" | "addScaled", (...values: number[]) => number>>;

/** Descents may run at the same time, so each borrows a kernel. */
const idleKernels: VectorKernel[] = [];
const LESSONS_KEPT = 5;
const STEPS_JUDGED = 4;
const MOST_RETREATS = 6;
const SUFFICIENT_DECREASE = 1e-4;

/** What the recent steps tell of the curvature. Its vectors are addresses in a kernel of its own. */
class History {
  private readonly bytes: number;
  /** Newest first. */
  private readonly lessons: Lesson[] = [];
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
    const addresses = Array.from({ length: 2 * LESSONS_KEPT + 6 }, () => kernel.allocate(this.bytes));
    for (const address of addresses) new Float32Array(kernel.buffer, address, this.bytes / 4).fill(0, length);
    [this.parameters, this.gradient, this.direction, this.scratch, ...this.spare] = addresses;
  }

  get isEmpty(): boolean {
    return this.lessons.length === 0;
  }

  startAt(parameters: Float32Array, gradient: Float32Array): void {
    this.view(this.parameters).set(parameters);
    this.view(this.gradient).set(gradient);
  }

  moveTo(parameters: Float32Array, gradient: Float32Array): void {
    const [step, change] = this.spare;
    this.view(step).set(parameters);
    this.view(change).set(gradient);
    this.add(step, -1, this.parameters);
    this.add(change, -1, this.gradient);
    this.startAt(parameters, gradient);
    const curvature = this.dot(step, change);
    if (!(curvature > 0)) return;
    this.lessons.unshift({ step, change, curvature });
    this.spare.splice(0, 2, ...this.lessons.splice(LESSONS_KEPT).flatMap((old) => [old.step, old.change]));
  }

  /** The two-loop recursion. Returns how fast the cost rises along the direction, and the largest part of that. */
  findUphill(): { rise: number; largest: number } {
    const { direction, scratch, lessons } = this;
    this.view(scratch).set(this.view(this.gradient));
    const shares = lessons.map(({ step, change, curvature }) => {
      const share = this.dot(step, scratch) / curvature;
      this.add(scratch, -share, change);
      return share;
    });
    this.view(direction).set(this.precondition(this.view(scratch)));
    if (!this.isEmpty) {
      this.view(scratch).set(this.precondition(this.view(lessons[0].change)));
      this.kernel.call.scale(direction, lessons[0].curvature / this.dot(lessons[0].change, scratch), this.bytes);
    }
    for (const [at, { step, change, curvature }] of [...lessons.entries()].reverse()) {
      this.add(direction, shares[at] - this.dot(change, direction) / curvature, step);
    }
    return { rise: this.dot(direction, this.gradient), largest: largestOf(this.view(direction)) };
  }

  downhillBy(length: number): Float32Array {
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

function largestOf(values: Float32Array): number {
  let most = 0;
  for (let at = 0; at < values.length; at++) if (Math.abs(values[at]) > most) most = Math.abs(values[at]);
  return most;
}

/** Limited-memory BFGS with a backtracking line search. It never leaves the allowed parameters. */
export async function minimiseLbfgs(
  start: Float32Array,
  descent: Descent,
): Promise<{ parameters: Float32Array; cost: number; gain: number }> {
  const kernel = idleKernels.pop() ?? new Kernel(new URL("./lbfgs.wasm", import.meta.url));
  const history = new History(kernel, start.length, descent.precondition ?? ((same) => same));
  let here = { parameters: start, ...(await descent.evaluate(start)) };
  history.startAt(start, here.gradient);
  const costs = [here.cost];
  for (let left = descent.evaluations; left > 0; ) {
    const { rise, largest } = history.findUphill();
    if (!(rise > 0)) break;
    const limit = descent.longestStep / largest;
    let length = history.isEmpty ? limit / 2 : Math.min(1, limit);
    for (let retreats = 0; retreats < MOST_RETREATS && here.cost === costs[0]; retreats++, left--, length /= 3) {
      const parameters = history.downhillBy(length);
      const slope = await descent.evaluate(parameters);
      if (slope.cost < here.cost - SUFFICIENT_DECREASE * length * rise) here = { parameters, ...slope };
    }
    if (here.cost === costs[0]) break;
    history.moveTo(here.parameters, here.gradient);
    costs.unshift(here.cost);
    if (costs[STEPS_JUDGED] - here.cost < descent.tolerance) break;
  }
  idleKernels.push(kernel);
  return { parameters: here.parameters, cost: here.cost, gain: costs[costs.length - 1] - here.cost };
}
