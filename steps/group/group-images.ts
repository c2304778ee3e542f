import type { Image } from "../../imaging/core/voxels.js";
import { readNifti } from "../../imaging/io/formats/nifti/read.js";
import { writeNifti } from "../../imaging/io/formats/nifti/write.js";
import type { Animals } from "../../imaging/statistics/animal-values.js";
import { RunningMean } from "../../imaging/statistics/voxelwise.js";
import type { StepJob } from "../../runner/index.js";
import { withoutFlagged } from "../shared/animals.js";
import { readImage, readMaskOn } from "../shared/images.js";

type Job = StepJob<
  { counts: string[]; fractions: string[]; coverages: string[]; qualities?: string[]; anat: string },
  { counts: string; fractions: string },
  { animals: Animals }
>;

/** The map is NaN where the scan lacks that part of the brain. */
async function readCovered(path: string, coverage: string): Promise<Image> {
  const image = await readImage(path);
  const { data: isCovered } = await readMaskOn(image, coverage);
  for (let at = 0; at < isCovered.length; at++) if (!isCovered[at]) image.data[at] = Number.NaN;
  return image;
}

/** Averages a group's maps voxel by voxel, with each animal counting once. */
export default async function groupImages({ input, output, params }: Job): Promise<void> {
  const { size, affine } = await readNifti(input.anat);
  for (const kind of ["counts", "fractions"] as const) {
    const group = new RunningMean({ size, affine });
    for (const scans of withoutFlagged(params.animals, input.qualities)) {
      const animal = scans.length > 1 ? new RunningMean({ size, affine }) : group;
      for (const scan of scans) animal.add(await readCovered(input[kind][scan], input.coverages[scan]));
      if (animal !== group) group.add(animal.image());
    }
    await writeNifti(output[kind], group.image());
  }
}
