// N4's sharpening of the histogram of log intensities, by Wiener deconvolution.

import FFT from "fft.js";

// These are the settings of Tustison et al. 2010, which ANTs and ITK also use.
const BINS = 200;
/** The full width at half maximum, in log intensity, of the blur that shading is taken to cause in the histogram. */
const BLUR_FWHM = 0.15;
const WIENER_NOISE = 0.01;
/** Room on both sides keeps the circular convolution from wrapping. */
const PADDED_BINS = 512;
const FIRST_BIN = (PADDED_BINS - BINS) / 2;

const fft = new FFT(PADDED_BINS);

function fourierTransform(values: readonly number[]): number[] {
  const spectrum = fft.createComplexArray();
  fft.transform(spectrum, fft.toComplexArray(values, undefined));
  return spectrum;
}

/** Convolves with a symmetric kernel, given by its real `gains` at each frequency. */
function convolve(values: readonly number[], gains: readonly number[]): number[] {
  const result = fft.createComplexArray();
  fft.inverseTransform(
    result,
    fourierTransform(values).map((part, at) => part * gains[at >> 1]),
  );
  return fft.fromComplexArray(result, undefined);
}

/** Finds, for each bin, the bin that a voxel there would be expected in without shading. */
function expectedBins(histogram: readonly number[], widthInBins: number): number[] {
  const blur = histogram.map((_, bin) => 2 ** (-4 * (Math.min(bin, PADDED_BINS - bin) / widthInBins) ** 2));
  const height = (2 * Math.sqrt(Math.LN2 / Math.PI)) / widthInBins;
  const gains = fft.fromComplexArray(fourierTransform(blur), undefined).map((gain: number) => height * gain);
  const wiener = gains.map((gain: number) => gain / (gain * gain + WIENER_NOISE));
  const sharp = convolve(histogram, wiener).map((voxels) => Math.max(0, voxels));
  const moments = convolve(
    sharp.map((voxels, bin) => voxels * bin),
    gains,
  );
  return convolve(sharp, gains).map((voxels, bin) => (voxels > 1e-9 ? moments[bin] / voxels : bin));
}

/** Replaces each log intensity by how far it lies above its place in the sharpened histogram. */
export function toResiduals(logs: Float32Array): void {
  let lowest = Number.POSITIVE_INFINITY;
  let highest = Number.NEGATIVE_INFINITY;
  for (let at = 0; at < logs.length; at++) {
    if (logs[at] < lowest) lowest = logs[at];
    if (logs[at] > highest) highest = logs[at];
  }
  const binWidth = Math.max(highest - lowest, 1e-6) / (BINS - 1);
  const histogram = new Float64Array(PADDED_BINS);
  for (let at = 0; at < logs.length; at++) {
    const position = FIRST_BIN + (logs[at] - lowest) / binWidth;
    const bin = position | 0;
    histogram[bin] += 1 - position + bin;
    histogram[bin + 1] += position - bin;
  }
  const expected = expectedBins([...histogram], BLUR_FWHM / binWidth);
  for (let at = 0; at < logs.length; at++) {
    const position = FIRST_BIN + (logs[at] - lowest) / binWidth;
    const bin = position | 0;
    logs[at] = binWidth * (position - expected[bin] - (expected[bin + 1] - expected[bin]) * (position - bin));
  }
}
