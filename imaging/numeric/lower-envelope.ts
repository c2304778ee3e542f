/**
 * The lower envelope of parabolas of one width, which is one axis of an exact Euclidean distance transform
 * (Felzenszwalb and Huttenlocher 2012).
 */
export class LowerEnvelope {
  private readonly centres: Float64Array;
  private readonly heights: Float64Array;
  private readonly begins: Float64Array;
  private readonly weight: number;
  private count: number = 0;

  constructor(capacity: number, step: number) {
    this.centres = new Float64Array(capacity);
    this.heights = new Float64Array(capacity);
    this.begins = new Float64Array(capacity);
    this.weight = step * step;
  }

  /** Centres come in rising order. */
  add(centre: number, height: number): void {
    const { centres, heights, begins, weight } = this;
    let begin = Number.NEGATIVE_INFINITY;
    for (; this.count > 0; this.count--) {
      const last = this.count - 1;
      begin = ((height - heights[last]) / (weight * (centre - centres[last])) + centre + centres[last]) / 2;
      if (begin > begins[last]) break;
    }
    centres[this.count] = centre;
    heights[this.count] = height;
    begins[this.count++] = begin;
  }

  /** Writes the heights at `length` places from `first` on, `stride` apart, and empties the envelope. */
  drain(first: number, length: number, out: Float64Array, offset: number, stride: number): void {
    const { centres, heights, begins, weight, count } = this;
    for (let place = first, at = offset, lowest = 0; place < first + length; place++, at += stride) {
      while (lowest + 1 < count && begins[lowest + 1] < place) lowest++;
      const gap = place - centres[lowest];
      out[at] = heights[lowest] + weight * gap * gap;
    }
    this.count = 0;
  }
}
