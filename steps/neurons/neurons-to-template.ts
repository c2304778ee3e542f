import { mkdirSync } from "node:fs";
import { basename, join } from "node:path";
import { applyAffine, composeAffines, scaleAndShift, type Vec3, vec3 } from "../../imaging/core/geometry/affine.js";
import { readJson } from "../../imaging/io/tables/text.js";
import { filesBelow, readSwc, writeSwc } from "../../imaging/neurons/swc.js";
import { mapPositions } from "../../imaging/neurons/tree.js";
import { mapPoint, readField } from "../../imaging/registration/field.js";
import type { StepJob } from "../../runner/index.js";
import { correctionOf } from "../shared/offset.js";
import type { NeuronsFile } from "./trace-neurons.js";

type Job = StepJob<{ trees: string; about: string; offset?: string; pointsToTemplate: string }, { trees: string }>;

/** Writes each tree again under the same name, in RAS µm of the template. Radii stay those of the scan. */
export default async function neuronsToTemplate({ input, output }: Job): Promise<void> {
  const field = await readField(input.pointsToTemplate);
  const { TreesToWorld } = readJson(input.about) as NeuronsFile;
  const toWorld = composeAffines(scaleAndShift([1, 1, 1], correctionOf(input.offset)), TreesToWorld);
  const move = (point: Vec3): Vec3 => {
    const inTemplate = mapPoint(field, applyAffine(toWorld, point));
    return vec3((axis) => 1000 * inTemplate[axis]);
  };
  mkdirSync(output.trees, { recursive: true });
  for (const file of filesBelow(input.trees, /\.swc$/))
    writeSwc(join(output.trees, basename(file)), mapPositions(readSwc(file)[0], move));
}
