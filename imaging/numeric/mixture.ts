/** One Gaussian of a mixture. */
export interface Component {
  readonly weight: number;
  readonly mean: number;
  readonly variance: number;
}

const ROUNDS = 30;

export function densityAt({ weight, mean, variance }: Component, bin: number): number {
  return (weight * Math.exp((-0.5 * (bin - mean) ** 2) / variance)) / Math.sqrt(2 * Math.PI * variance);
}

/** Each component's share of a bin. */
export function membershipsAt(mixture: readonly Component[], bin: number): number[] {
  const densities = mixture.map((component) => densityAt(component, bin) + Number.MIN_VALUE);
  const total = densities.reduce((a, b) => a + b);
  return densities.map((density) => density / total);
}

/** Fits Gaussians to a histogram by expectation maximisation, from an even spread over its bins. */
export function fitMixture(histogram: readonly number[], count: number): Component[] {
  const width = histogram.length / count;
  const total = histogram.reduce((a, b) => a + b);
  let mixture = Array.from({ length: count }, (_, at) => ({
    weight: 1 / count,
    mean: (at + 0.5) * width,
    variance: width ** 2 / 4,
  }));
  for (let round = 0; round < ROUNDS; round++) {
    const memberships = Array.from(histogram, (_, bin) => membershipsAt(mixture, bin));
    mixture = mixture.map((_, at) => {
      const sum = (valueAt: (bin: number) => number): number =>
        histogram.reduce((sofar, voxels, bin) => sofar + voxels * memberships[bin][at] * valueAt(bin), 0);
      const mass = sum(() => 1) + Number.EPSILON;
      const mean = sum((bin) => bin) / mass;
      // A bin's own width keeps a component from collapsing onto one value, such as the zeros of padding.
      return { weight: mass / total, mean, variance: sum((bin) => (bin - mean) ** 2) / mass + 1 };
    });
  }
  return mixture;
}
