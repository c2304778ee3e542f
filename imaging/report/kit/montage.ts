import { applyAffine, type Vec3, vec3 } from "../../core/geometry/affine.js";
import type { Grid } from "../../core/geometry/grid.js";
import { unravelIndex } from "../../core/geometry/grid.js";
import type { Voxels } from "../../core/voxels.js";

/** These world axes run across and up the picture. */
const PLANE_AXES = { coronal: [0, 2], horizontal: [0, 1], sagittal: [1, 2] } as const;
const MARGIN = 1.08;

export type SlicePlane = keyof typeof PLANE_AXES;

export interface Layout {
  /** The rows have equal length. A slice's depth is a share of the way through the frame. */
  readonly rows: readonly (readonly (readonly [view: SlicePlane, depth: number])[])[];
  /** One slice is this wide. */
  readonly pixels: number;
}

/** A montage sets slices through a part of the world side by side, at one scale. */
export interface Montage {
  readonly width: number;
  readonly height: number;
  /** Each is a grid one voxel deep, with its first row at the top. */
  readonly panels: readonly { readonly grid: Grid; readonly left: number; readonly top: number }[];
}

/** Lays out one row through the middle. The sagittal slice is off the midline, where it would meet only a gap. */
export function threeViews({ size }: Grid, mostPixels: number): Layout {
  return {
    // The browser enlarges a small image as well as we could.
    pixels: Math.ceil(Math.min(mostPixels, 2.5 * Math.max(...size))),
    rows: [
      [
        ["horizontal", 0.5],
        ["coronal", 0.5],
        ["sagittal", 0.4],
      ],
    ],
  };
}

export function montageOver(frame: Grid, { rows, pixels }: Layout): Montage {
  const corners = Array.from({ length: 8 }, (_, corner) =>
    applyAffine(
      frame.affine,
      vec3((axis) => unravelIndex([2, 2, 2], corner)[axis] * frame.size[axis] - 0.5),
    ),
  );
  const low = vec3((axis) => Math.min(...corners.map((corner) => corner[axis])));
  const lengths = vec3((axis) => Math.max(...corners.map((corner) => corner[axis])) - low[axis]);
  const pixelMm =
    (MARGIN * Math.max(...rows.flat().flatMap(([view]) => PLANE_AXES[view].map((axis) => lengths[axis])))) / pixels;
  let height = 0;
  const panels = rows.flatMap((row) => {
    const top = height;
    const size: Vec3 = [
      pixels,
      Math.ceil((MARGIN * Math.max(...row.map(([view]) => lengths[PLANE_AXES[view][1]]))) / pixelMm),
      1,
    ];
    height += size[1];
    return row.map(([view, depth], column) => {
      const [across, up] = PLANE_AXES[view];
      const affine = low.flatMap((start, axis) => {
        const middle = start + lengths[axis] / 2;
        if (axis === across) return [pixelMm, 0, 0, middle - (pixelMm * (size[0] - 1)) / 2];
        if (axis === up) return [0, -pixelMm, 0, middle + (pixelMm * (size[1] - 1)) / 2];
        return [0, 0, pixelMm, start + depth * lengths[axis]];
      });
      return { grid: { size, affine }, left: column * pixels, top };
    });
  });
  return { width: rows[0].length * pixels, height, panels };
}

/** Fills `pixels`, row by row over the whole montage, with what `slice` finds on each panel. */
export function fillMontage<Data extends Voxels>(
  { width, panels }: Montage,
  pixels: Data,
  slice: (panel: Grid) => Voxels,
): Data {
  for (const { grid, left, top } of panels) {
    const values = slice(grid);
    const [across, down] = grid.size;
    for (let y = 0; y < down; y++) pixels.set(values.subarray(y * across, (y + 1) * across), (top + y) * width + left);
  }
  return pixels;
}
