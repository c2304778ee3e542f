import { InputError } from "../../core/errors.js";
import { applyAffine, vec3 } from "../../core/geometry/affine.js";
import { type Grid, micronSpacing } from "../../core/geometry/grid.js";
import { orientationOf, worldAxisOf } from "../../core/geometry/orientation.js";

/** These world axes run across, up and into the picture. */
const PLANES = { axial: [0, 1, 2], coronal: [0, 2, 1], sagittal: [1, 2, 0] } as const;
const MAX_SLABS = 100_000;

export interface SlabLayout {
  /** The plane is anatomical, however the image is stored. Default: axial. */
  readonly plane?: keyof typeof PLANES;
  /** The thickness is in µm. Default: 100. */
  readonly thickness?: number;
  /** The spacing is in µm, from one slab's centre to the next. Default: 100. */
  readonly spacing?: number;
}

export interface SlabPosition {
  /** The slab's first plane of voxels, and the one after its last. */
  readonly start: number;
  readonly end: number;
  /** The slab's faces and middle are measured from the image's first face. */
  readonly startUm: number;
  readonly endUm: number;
  readonly centreUm: number;
  /** This is the S, A or R coordinate of the slab's middle. */
  readonly worldMm: number;
}

export interface SlabView {
  /** These stored axes run across, up and into the picture. */
  readonly axes: readonly [across: number, up: number, depth: number];
  /** These say whether the index runs leftwards in the picture, and whether it runs upwards. */
  readonly reversed: readonly [across: boolean, down: boolean];
  readonly slabs: readonly SlabPosition[];
}

export function slabView(grid: Grid, { plane = "axial", thickness = 100, spacing = 100 }: SlabLayout): SlabView {
  if (!Object.hasOwn(PLANES, plane)) throw new InputError(`A plane is axial, coronal or sagittal, not "${plane}".`);
  if (![thickness, spacing].every((length) => length > 0 && Number.isFinite(length))) {
    throw new InputError(`A slab's thickness and spacing are µm above 0, not ${thickness} and ${spacing}.`);
  }
  const letters = [...orientationOf(grid.affine)];
  const [across, up, depth] = PLANES[plane].map((world) =>
    letters.findIndex((letter) => worldAxisOf(letter) === world),
  );
  const stepUm = micronSpacing(grid)[depth];
  const planesApart = Math.max(1, spacing / stepUm);
  const count = Math.ceil((grid.size[depth] - 0.5) / planesApart);
  if (count > MAX_SLABS)
    throw new InputError(`That makes ${count} slabs, over ${MAX_SLABS}. Space them further apart.`);
  const slabs = Array.from({ length: count }, (_, slab): SlabPosition => {
    const start = Math.round(slab * planesApart);
    const end = Math.min(grid.size[depth], start + Math.max(1, Math.round(thickness / stepUm)));
    const middle = vec3((axis) => ((axis === depth ? start + end : grid.size[axis]) - 1) / 2);
    const worldMm = applyAffine(grid.affine, middle)[PLANES[plane][2]];
    return {
      start,
      end,
      startUm: start * stepUm,
      endUm: end * stepUm,
      centreUm: ((start + end) * stepUm) / 2,
      worldMm,
    };
  });
  return {
    axes: [across, up, depth],
    reversed: [!"RAS".includes(letters[across]), "RAS".includes(letters[up])],
    slabs,
  };
}
