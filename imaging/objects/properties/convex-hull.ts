// The convex hull of points with whole coordinates, by Quickhull (Barber, Dobkin and Huhdanpaa 1996). All arithmetic is
// exact in doubles while the product of the three extents is below 10^15, so flat faces need no tolerance.

/** A triangle, anticlockwise from outside. Corners are offsets into the list of x, y, z triples. */
export class Face {
  readonly nx: number;
  readonly ny: number;
  readonly nz: number;
  /** The dot product of the normal and any point of the face. */
  readonly level: number;
  /** These faces lie across the edges from a to b, from b to c, and from c to a. */
  ab: Face = this;
  bc: Face = this;
  ca: Face = this;
  /** The first of the points outside it, which is the farthest; -1 for none. */
  outside: number = -1;
  farthest: number = 0;
  isGone: boolean = false;

  constructor(
    points: readonly number[],
    readonly a: number,
    readonly b: number,
    readonly c: number,
  ) {
    const ux = points[b] - points[a];
    const uy = points[b + 1] - points[a + 1];
    const uz = points[b + 2] - points[a + 2];
    const vx = points[c] - points[a];
    const vy = points[c + 1] - points[a + 1];
    const vz = points[c + 2] - points[a + 2];
    this.nx = uy * vz - uz * vy;
    this.ny = uz * vx - ux * vz;
    this.nz = ux * vy - uy * vx;
    this.level = this.nx * points[a] + this.ny * points[a + 1] + this.nz * points[a + 2];
  }

  heightOf(points: readonly number[], point: number): number {
    return this.nx * points[point] + this.ny * points[point + 1] + this.nz * points[point + 2] - this.level;
  }

  /** Sets the neighbour across the edge that starts at a corner. */
  link(from: number, face: Face): void {
    if (from === this.a) this.ab = face;
    else if (from === this.b) this.bc = face;
    else this.ca = face;
  }
}

function highest(points: readonly number[], scoreOf: (point: number) => number): number {
  let [best, bestScore] = [0, scoreOf(0)];
  for (let point = 3; point < points.length; point += 3) {
    const score = scoreOf(point);
    if (score > bestScore) [best, bestScore] = [point, score];
  }
  return best;
}

function initialTetrahedron(points: readonly number[]): Face[] {
  const a = highest(points, (point) => points[point] + points[point + 1] + points[point + 2]);
  const b = highest(points, (point) => -points[point] - points[point + 1] - points[point + 2]);
  const c = highest(points, (point) => {
    const { nx, ny, nz } = new Face(points, a, b, point);
    return nx * nx + ny * ny + nz * nz;
  });
  const plane = new Face(points, a, b, c);
  const d = highest(points, (point) => Math.abs(plane.heightOf(points, point)));
  const [p, q] = plane.heightOf(points, d) > 0 ? [b, a] : [a, b];
  const faces = [
    new Face(points, p, q, c),
    new Face(points, q, p, d),
    new Face(points, c, q, d),
    new Face(points, p, c, d),
  ];
  const [base, first, second, third] = faces;
  [base.ab, base.bc, base.ca] = [first, second, third];
  [first.ab, first.bc, first.ca] = [base, third, second];
  [second.ab, second.bc, second.ca] = [base, first, third];
  [third.ab, third.bc, third.ca] = [base, second, first];
  return faces;
}

/** The points must not all lie in one plane. */
export function convexHull(points: readonly number[]): Face[] {
  const faces = initialTetrahedron(points);
  const next = new Array<number>(points.length / 3).fill(-1);
  const startingAt = new Array<Face>(points.length / 3);
  const assign = (point: number, firstFace: number): void => {
    for (let at = firstFace; at < faces.length; at++) {
      const face = faces[at];
      const height = face.heightOf(points, point);
      if (height <= 0) continue;
      if (height > face.farthest) {
        next[point / 3] = face.outside;
        face.outside = point;
        face.farthest = height;
      } else {
        next[point / 3] = next[face.outside / 3];
        next[face.outside / 3] = point;
      }
      return;
    }
  };
  /** Looks across one edge of a face that the eye sees. Where the view ends, a new face rises to the eye. */
  const cross = (from: number, to: number, beyond: Face, eye: number, seen: Face[]): void => {
    if (beyond.isGone) return;
    if (beyond.heightOf(points, eye) > 0) {
      beyond.isGone = true;
      seen.push(beyond);
      return;
    }
    const face = new Face(points, from, to, eye);
    face.ab = beyond;
    beyond.link(to, face);
    startingAt[from / 3] = face;
    faces.push(face);
  };
  for (let point = 0; point < points.length; point += 3) assign(point, 0);
  for (let turn = 0; turn < faces.length; turn++) {
    const eye = faces[turn].outside;
    if (eye < 0 || faces[turn].isGone) continue;
    const [firstNew, seen] = [faces.length, [faces[turn]]];
    faces[turn].isGone = true;
    for (let at = 0; at < seen.length; at++) {
      const { a, b, c, ab, bc, ca } = seen[at];
      cross(a, b, ab, eye, seen);
      cross(b, c, bc, eye, seen);
      cross(c, a, ca, eye, seen);
    }
    for (let at = firstNew; at < faces.length; at++) {
      faces[at].bc = startingAt[faces[at].b / 3];
      faces[at].bc.ca = faces[at];
    }
    for (const face of seen) {
      for (let point = face.outside, after = 0; point >= 0; point = after) {
        after = next[point / 3];
        assign(point, firstNew);
      }
    }
  }
  return faces.filter(({ isGone }) => !isGone);
}
