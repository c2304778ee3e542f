import { resolve } from "node:path";
import type { Credit, TemplateFiles } from "../../config/catalogue.js";
import { InputError } from "../../imaging/core/errors.js";
import { product } from "../../imaging/core/geometry/affine.js";
import { wholeBox } from "../../imaging/core/geometry/box.js";
import { type Grid, spacingOf } from "../../imaging/core/geometry/grid.js";
import type { Volume, VolumeSource } from "../../imaging/core/volume.js";
import { writeNifti } from "../../imaging/io/formats/nifti/write.js";
import { describeVolume, withVolume } from "../../imaging/io/open.js";
import { isRemote, withoutQuery } from "../../imaging/io/paths.js";
import type { Label } from "../../imaging/io/tables/label-table.js";
import { readLabels } from "../../imaging/regions/labels.js";
import type { Part } from "./assemble.js";
import { writeLabelTable } from "./label-tables.js";

/** Registration holds a template in memory several times over. A mouse brain at 25 µm has a seventh of this. */
const MAX_VOXELS = 2 ** 29;
/** No brain is this long: the file has µm where mm are assumed, as the Allen Institute's NRRD files do. */
const MAX_EXTENT_MM = 1000;

export interface LocalAtlas {
  readonly name: string;
  readonly dseg: string;
  readonly tsv: string;
  readonly labels: readonly Label[];
}

/** A local template is in the user's own files. */
export interface LocalTemplate {
  readonly credit: Credit;
  readonly anat: VolumeSource;
  readonly mask?: string;
  readonly stains?: Readonly<Record<string, string>>;
  readonly atlases: readonly LocalAtlas[];
}

interface PlacedImage {
  readonly source: VolumeSource;
  readonly grid: Grid;
}

function checkShape({ source: { path }, levels: [{ size }], channels, timepoints }: Volume): void {
  if (channels.length > 1 || timepoints > 1) {
    throw new InputError(`${path} has several channels or time points. Take one with wf convert --channel or --time.`);
  }
  if (size.includes(1)) throw new InputError(`${path} is a single plane, but a template's images are volumes.`);
  if (product(size) > MAX_VOXELS) {
    throw new InputError(
      `${path}: ${size.join(" × ")} voxels are too many for a template, which may have ${MAX_VOXELS}. ` +
        "Use a coarser version, such as 25 µm for a mouse brain.",
    );
  }
}

/** Returns the image's grid, and the flags that it takes to know where that lies. */
export async function inspectImage(source: VolumeSource): Promise<PlacedImage & { readonly needs: string }> {
  const volume = await describeVolume(source);
  checkShape(volume);
  const {
    levels: [grid],
    stated,
  } = volume;
  const isCredible = spacingOf(grid).every((step, axis) => step * grid.size[axis] <= MAX_EXTENT_MM);
  const hasVoxelSize = source.voxelSize || (stated.voxelSize && isCredible);
  const needs = [hasVoxelSize ? [] : "--voxel-size", stated.orientation ? [] : "--orientation"].flat().join(" and ");
  return { source, grid, needs };
}

/** An image with as many voxels as the template's own shares its grid, unless each file alone says where it lies. */
async function placeBeside(anat: PlacedImage, path: string): Promise<PlacedImage> {
  const { voxelSize, orientation } = anat.source;
  const image = await inspectImage({ path, orientation });
  const isSameSize = String(image.grid.size) === String(anat.grid.size);
  if (isSameSize && (image.needs || voxelSize || orientation)) return { source: image.source, grid: anat.grid };
  if (!image.needs) return image;
  throw new InputError(
    `${path} has ${image.grid.size.join(" × ")} voxels, unlike the ${anat.grid.size.join(" × ")} of ` +
      `${anat.source.path}, and does not say credibly where it lies. Make a NIfTI of it first, with wf convert ${image.needs}.`,
  );
}

export function originOf(path: string): string {
  return isRemote(path) ? withoutQuery(path) : resolve(path);
}

function imagePart(name: string, { source, grid: { size, affine } }: PlacedImage): Part {
  return {
    name,
    origin: originOf(source.path),
    async write(target: string): Promise<void> {
      const data = await withVolume(source, (volume) => volume.read({ box: wholeBox({ size }) }));
      await writeNifti(target, { size, affine, data });
    },
  };
}

async function atlasParts(anat: PlacedImage, atlas: LocalAtlas): Promise<{ dseg: Part; tsv: Part }> {
  const stem = `seg-${atlas.name}_dseg`;
  const asStored = imagePart(`${stem}.nii.gz`, await placeBeside(anat, atlas.dseg));
  const write = async (target: string): Promise<void> => {
    await asStored.write(target);
    await writeNifti(target, await readLabels(target));
  };
  return {
    dseg: { ...asStored, write },
    tsv: { name: `${stem}.tsv`, origin: originOf(atlas.tsv), write: async (to) => writeLabelTable(to, atlas.labels) },
  };
}

/** Opens every image, so that a wrong one is named before any is converted. */
export async function localParts(template: LocalTemplate): Promise<{ grid: Grid; parts: TemplateFiles<Part> }> {
  const anat = await inspectImage(template.anat);
  if (anat.needs)
    throw new InputError(`${template.anat.path} does not say credibly how it lies in space. Give ${anat.needs}.`);
  const beside = async (name: string, path: string): Promise<Part> => imagePart(name, await placeBeside(anat, path));
  const mask = template.mask === undefined ? undefined : await beside("mask.nii.gz", template.mask);
  const stains: Record<string, Part> = {};
  for (const [stain, path] of Object.entries(template.stains ?? {})) {
    stains[stain] = await beside(`stain-${stain}.nii.gz`, path);
  }
  const atlases: Record<string, { dseg: Part; tsv: Part }> = {};
  for (const atlas of template.atlases) atlases[atlas.name] = await atlasParts(anat, atlas);
  const parts = { anat: imagePart("anat.nii.gz", anat), mask, stains: template.stains && stains, atlases };
  return { grid: anat.grid, parts };
}
