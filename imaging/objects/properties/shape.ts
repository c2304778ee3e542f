import { type Vec3, vec3 } from "../../core/geometry/affine.js";
import type { Box } from "../../core/geometry/box.js";
import { END_X, RUN_LENGTH, Y, Z } from "../run-store.js";
import { axisLengthsOf } from "./axes.js";
import { type ConvexImage, convexImageOf } from "./convex-image.js";
import { eulerNumberOf } from "./euler.js";
import { feretDiameterOf } from "./feret-diameter.js";
import { type Intensities, intensitiesOf, medianIntensity } from "./intensities.js";
import type { ObjectRuns } from "./object-runs.js";

export function boundingBoxOf(object: ObjectRuns): Box {
  const low = [2 ** 30, 2 ** 30, 2 ** 30];
  const end = [0, 0, 0];
  for (const { runs } of object) {
    low[1] = Math.min(low[1], runs[Y]);
    end[1] = runs[runs.length - RUN_LENGTH + Y] + 1;
    for (let run = 0; run < runs.length; run += RUN_LENGTH) {
      low[0] = Math.min(low[0], runs[run]);
      end[0] = Math.max(end[0], runs[run + END_X]);
      low[2] = Math.min(low[2], runs[run + Z]);
      end[2] = Math.max(end[2], runs[run + Z] + 1);
    }
  }
  return { start: vec3((axis) => low[axis]), size: vec3((axis) => end[axis] - low[axis]) };
}

/** What is measured on an object's runs. Nothing is computed before it is asked for, and shared work only once. */
export class Shape {
  private knownBox: Box | undefined;
  private knownAxes: Vec3 | undefined;
  private knownConvex: ConvexImage | undefined;
  private knownIntensities: Intensities | undefined;

  constructor(
    private readonly object: ObjectRuns,
    private readonly spacing: Vec3,
  ) {}

  get box(): Box {
    this.knownBox ??= boundingBoxOf(this.object);
    return this.knownBox;
  }

  get axisLengths(): Vec3 {
    this.knownAxes ??= axisLengthsOf(this.object, this.box.start, this.spacing);
    return this.knownAxes;
  }

  get eulerNumber(): number {
    return eulerNumberOf(this.object);
  }

  get convex(): ConvexImage {
    this.knownConvex ??= convexImageOf(this.object, this.box);
    return this.knownConvex;
  }

  get feretDiameter(): number {
    return feretDiameterOf(this.convex.corners, this.spacing);
  }

  get intensities(): Intensities {
    this.knownIntensities ??= intensitiesOf(this.object, this.box.start);
    return this.knownIntensities;
  }

  get median(): number {
    return medianIntensity(this.object, this.intensities);
  }
}
