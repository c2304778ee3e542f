// The multi-start search for the affine that registration begins with.

import { type Affine, composeAffines, IDENTITY, invertAffine, scaleAndShift, vec3 } from "../core/geometry/affine.js";
import { type MaskMoments, mapCovariance, maskMoments } from "../filters/moments.js";
import { type Brain, binaryMask, coarseCopy, imageAt, windowsAt } from "./brain.js";
import { type AffineFit, AffineFitter, meanScale } from "./fit-affine.js";
import type { Part } from "./parts.js";
import { principalAxes, QUARTER_TURNS, rotationAbout, rotationAndDistortion } from "./rotations.js";

/** An affine to try, and what it supposes of the sample. */
interface Guess {
  readonly affine: Affine;
  readonly part: Part;
  /** The quarter turn that sets the subject upright. */
  readonly turn: Affine;
}

export interface Start extends Guess, AffineFit {}

/** Says how closely a guess is fitted: the voxels per characteristic length, and the evaluations allowed. */
interface Effort {
  readonly voxels: number;
  readonly evaluations: number;
}

const QUICK: Effort = { voxels: 9, evaluations: 8 };
const ROUGH: Effort = { voxels: 9, evaluations: 14 };
const CLOSE: Effort = { voxels: 18, evaluations: 20 };
const TILTS: readonly Affine[] = [0, 1, 2].flatMap((axis) =>
  [-0.45, 0.45].map((radians) => rotationAbout(axis, radians)),
);
const SCALINGS: readonly number[] = [0.85, 1.18];
const FINALISTS = 3;
/** A less likely guess must win by these margins, so that a symmetric brain stays as it was declared. */
const PENALTY = { partial: 0.02, perRadian: 0.05, perDistortion: 0.3, perSquaredLogScale: 0.05 };
const USUAL_TILT = 0.25;
/** Past this angle another quarter turn is nearer. */
const MAX_ANGLE = Math.PI / 3.5;

function ranked(starts: readonly Start[]): Start[] {
  return starts.toSorted((a, b) => b.score - a.score);
}

/** Finds a rough affine by trying parts of the template, rotations and sizes on small copies of both images. */
export class StartSearch {
  private readonly subject: Brain;
  private readonly moments: MaskMoments;
  private readonly fitters: Map<number, (part: Part) => AffineFitter> = new Map();

  constructor(
    subject: Brain,
    private readonly parts: readonly Part[],
  ) {
    this.subject = coarseCopy(subject);
    this.moments = maskMoments(binaryMask(this.subject));
  }

  /** Tries each part once, which tells about where the brain is. */
  async roughly(): Promise<Start> {
    return (
      await this.attemptAll(
        this.parts.map((part) => this.centred(part, IDENTITY)),
        QUICK,
      )
    )[0];
  }

  /** Finds the best start near a quarter turn of the subject, by default near the orientation that it declares. */
  async near(turn: Affine = IDENTITY): Promise<Start> {
    const plain = await this.attemptAll(
      this.parts.map((part) => this.centred(part, turn)),
      ROUGH,
    );
    const likely = [...new Set([this.parts[0], plain[0].part])];
    const varied = await this.attemptAll(
      likely.flatMap((part) => this.variations(part, turn)),
      ROUGH,
    );
    const all = ranked([...plain, ...varied]);
    const bestOfEachPart = all.filter(({ part }, at) => all.findIndex((other) => other.part === part) === at);
    const simplest = plain.filter(({ part }) => part === this.parts[0]);
    return (await this.attemptAll([...new Set([...simplest, ...bestOfEachPart.slice(0, FINALISTS)])], CLOSE))[0];
  }

  /** Finds the best start among the 23 other quarter turns. */
  async turned(): Promise<Start> {
    const quickFits = await this.attemptAll(
      QUARTER_TURNS.slice(1).map((turn) => this.centred(this.parts[0], turn)),
      QUICK,
    );
    return (await this.attemptAll(quickFits.slice(0, FINALISTS), CLOSE))[0];
  }

  private variations(part: Part, turn: Affine): Guess[] {
    const subjectAxes = principalAxes(mapCovariance(this.moments.covariance, turn));
    const byMoments = composeAffines(principalAxes(part.covariance), invertAffine(subjectAxes));
    return [
      ...[byMoments, ...TILTS].map((tilt) => this.centred(part, turn, tilt)),
      ...SCALINGS.map((scaling) => this.centred(part, turn, IDENTITY, scaling)),
    ];
  }

  /** Lays the turned subject's centre on the part's, at the same volume. */
  private centred(part: Part, turn: Affine, tilt: Affine = IDENTITY, scaling: number = 1): Guess {
    const scale = (scaling * part.lengthMm) / this.subject.lengthMm;
    const toOrigin = scaleAndShift(
      [1, 1, 1],
      vec3((axis) => -this.moments.centre[axis]),
    );
    const affine = [scaleAndShift([scale, scale, scale], part.centre), tilt, turn, toOrigin].reduce(composeAffines);
    return { affine, part, turn };
  }

  private fitterFor(part: Part, voxels: number): AffineFitter {
    const known = this.fitters.get(voxels);
    if (known) return known(part);
    const windows = windowsAt(this.subject, this.subject.lengthMm / voxels);
    const byPart = new Map<Part, AffineFitter>();
    this.fitters.set(voxels, (wanted) => {
      const fitter =
        byPart.get(wanted) ?? new AffineFitter(windows, imageAt(wanted.image, wanted.lengthMm / voxels), "affine");
      byPart.set(wanted, fitter);
      return fitter;
    });
    return this.fitterFor(part, voxels);
  }

  /** Fits the guesses, and returns them best first. */
  private async attemptAll(guesses: readonly Guess[], effort: Effort): Promise<Start[]> {
    const starts: Start[] = [];
    for (const guess of guesses) starts.push(await this.attempt(guess, effort));
    return ranked(starts);
  }

  private async attempt({ affine: first, part, turn }: Guess, { voxels, evaluations }: Effort): Promise<Start> {
    const { affine, score } = await this.fitterFor(part, voxels).fit(first, evaluations);
    const { radians, distortion } = rotationAndDistortion(composeAffines(affine, invertAffine(turn)));
    if (!(score > 0 && radians < MAX_ANGLE)) return { ...this.centred(part, turn), score: -1 };
    const penalty =
      (part === this.parts[0] ? 0 : PENALTY.partial) +
      PENALTY.perRadian * Math.max(0, radians - USUAL_TILT) +
      PENALTY.perDistortion * distortion +
      PENALTY.perSquaredLogScale * Math.min(Math.log(meanScale(affine)) ** 2, Math.LN2 ** 2);
    return { affine, part, turn, score: score - penalty };
  }
}
