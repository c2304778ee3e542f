import type { Cell } from "../io/tables/write-tsv.js";
import { checkTree } from "./check.js";
import { cableLength, childCounts, pointOf, type Tree } from "./tree.js";

export const SUMMARY_COLUMNS: readonly string[] = [
  "x_um",
  "y_um",
  "z_um",
  "radius_um",
  "cable_um",
  "neurites",
  "forks",
  "tips",
  "warnings",
];

/** Makes a tree's row under `SUMMARY_COLUMNS`. */
export function summaryRow(tree: Tree, inComponent: number = 1, inFile: number = 1): Cell[] {
  const [neurites, ...children] = childCounts(tree);
  return [
    ...[...pointOf(tree.positions, 0), tree.radii[0], cableLength(tree)].map((length) => Number(length.toFixed(3))),
    neurites,
    children.filter((count) => count > 1).length,
    children.filter((count) => count === 0).length,
    [
      ...(inComponent > 1 ? ["touches another neuron"] : []),
      ...(inFile > 1 ? [`one of ${inFile} trees in its file`] : []),
      ...checkTree(tree),
    ].join("; "),
  ];
}

/** Recut's name for a tree's file, without the extension. */
export function treeName({ positions, radii }: Tree): string {
  return `[${pointOf(positions, 0).map(Math.round)}]-r=${radii[0].toFixed(3)}-µm`;
}
