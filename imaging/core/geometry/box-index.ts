import { type Vec3, vec3 } from "./affine.js";
import { type Box, boxAroundBoth, intersectBoxes } from "./box.js";

/** One large box among small ones covers at most this many cells along an axis. */
const MAX_CELLS_ACROSS = 16;

/** A spatial hash, which finds the boxes that meet a box in a time that does not grow with their number. */
export class BoxIndex {
  private readonly cells: Map<string, number[]> = new Map();
  private readonly cellSize: Vec3;
  private readonly whole: Box | undefined;

  constructor(private readonly boxes: readonly Box[]) {
    this.cellSize = vec3((axis) => {
      const sides = Float64Array.from(boxes, ({ size }) => size[axis]).sort();
      return Math.max(sides[sides.length >> 1], sides[sides.length - 1] / MAX_CELLS_ACROSS) || 1;
    });
    this.whole = boxes.length > 0 ? boxes.reduce(boxAroundBoth) : undefined;
    for (const [index, box] of boxes.entries()) {
      for (const key of this.keysOf(box)) {
        if (!this.cells.get(key)?.push(index)) this.cells.set(key, [index]);
      }
    }
  }

  /** Returns the positions in the list of the boxes that meet `box`, in ascending order. */
  meeting(box: Box): number[] {
    const inside = this.whole && intersectBoxes(box, this.whole);
    if (!inside) return [];
    const cells = inside.size.reduce((count, side, axis) => count * (side / this.cellSize[axis] + 1), 1);
    const near =
      cells > this.boxes.length
        ? this.boxes.keys()
        : new Set([...this.keysOf(inside)].flatMap((key) => this.cells.get(key) ?? []));
    return [...near].filter((index) => intersectBoxes(this.boxes[index], box)).sort((a, b) => a - b);
  }

  private *keysOf({ start, size }: Box): Generator<string> {
    const first = vec3((axis) => Math.floor(start[axis] / this.cellSize[axis]));
    const last = vec3((axis) => Math.floor((start[axis] + size[axis]) / this.cellSize[axis]));
    for (let z = first[2]; z <= last[2]; z++) {
      for (let y = first[1]; y <= last[1]; y++) {
        for (let x = first[0]; x <= last[0]; x++) yield `${x},${y},${z}`;
      }
    }
  }
}
