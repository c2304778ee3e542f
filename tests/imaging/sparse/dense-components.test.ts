import { expect, it } from "vitest";
import { IDENTITY } from "../../../imaging/core/geometry/affine.js";
import type { Mask } from "../../../imaging/filters/masks.js";
import { keepMarkedComponents } from "../../../imaging/sparse/dense-components.js";

function plane(...rows: string[]): Mask {
  const data = Uint8Array.from(rows.join(""), (voxel) => Number(voxel === "#"));
  return { size: [rows[0].length, rows.length, 1], affine: IDENTITY, data };
}

it("keeps all that a mark reaches through faces, and nothing that only meets it at an edge", () => {
  const mask = plane("#.#..", "###..", "...##");
  const marks = plane("..#.#", ".....", ".....");
  expect(keepMarkedComponents(mask, marks)).toEqual(plane("#.#..", "###..", "....."));
});
