import type { Vec3 } from "../../imaging/core/geometry/affine.js";
import { blankLike } from "../../imaging/filters/resample.js";
import { writeNifti } from "../../imaging/io/formats/nifti/write.js";
import { columnTypesOf } from "../../imaging/io/tables/parquet-columns.js";
import { readParquet } from "../../imaging/io/tables/parquet-read.js";
import { writeParquet } from "../../imaging/io/tables/parquet-write.js";
import type { ObjectTable } from "../../imaging/objects/object-table.js";
import { countPoints } from "../../imaging/regions/points.js";
import { type DisplacementField, mapPoint, readField } from "../../imaging/registration/field.js";
import type { StepJob } from "../../runner/index.js";
import { readImage } from "../shared/images.js";
import { inTemplate, type LocatedObjects, TEMPLATE_COLUMNS } from "../shared/located-objects.js";
import { correctionOf } from "../shared/offset.js";

type Job = StepJob<
  { objects: string; offset?: string; pointsToTemplate: string; anat: string },
  { located: string; counts: string }
>;

function locate(objects: ObjectTable, field: DisplacementField, [dx, dy, dz]: Vec3): LocatedObjects {
  const { pos_x, pos_y, pos_z } = objects;
  const [x, y, z] = [0, 1, 2].map(() => new Float64Array(pos_x.length));
  for (let row = 0; row < x.length; row++) {
    [x[row], y[row], z[row]] = mapPoint(field, [pos_x[row] + dx, pos_y[row] + dy, pos_z[row] + dz]);
  }
  return { ...objects, template_x: x, template_y: y, template_z: z };
}

/** Takes each object's centroid to the template, and counts them on its grid. */
export default async function locateObjects({ input, output }: Job): Promise<void> {
  const field = await readField(input.pointsToTemplate);
  const anat = await readImage(input.anat);
  const counts = blankLike(anat, anat);
  async function* batches(): AsyncGenerator<LocatedObjects> {
    for await (const objects of readParquet<ObjectTable>(input.objects)) {
      const located = locate(objects, field, correctionOf(input.offset));
      countPoints(counts, inTemplate(located), "dropped");
      yield located;
    }
  }
  await writeParquet(output.located, { ...(await columnTypesOf([input.objects])), ...TEMPLATE_COLUMNS }, batches());
  await writeNifti(output.counts, counts);
}
