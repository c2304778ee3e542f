import { describe, expect, it } from "vitest";
import { readLayers } from "../../config/sources.js";
import { resolveStain } from "../../config/stain.js";

function abeta(text: string) {
  return resolveStain(readLayers([{ path: "study.yaml", text }], []), "Abeta", () => {});
}

describe("a stain's settings for thresholds and objects", () => {
  it("fall back to the top level key by key, and null takes one away", () => {
    const settings = abeta(`
seg_hist_percentile_range: [1, 99.5]
regionprop_filters: { max_area: 900, solidity: [">", 0.5] }
stain_defaults:
  abeta:
    seg_method: [gmm+n3k2.5+cleaned, gmm+n3k2p5+cleaned, gmm+n2k-1]
    regionprop_filters: { max_area: null, intensity_mean: [">=", 10, "<", 20] }
    regionprop_outputs: [extent]
`);
    expect(settings).toMatchObject({
      desc: "gmm+n3k2p5+cleaned",
      method: { kind: "gmm", components: 3, deviations: 2.5 },
      cleaned: true,
      furtherMethods: [{ desc: "gmm+n2km1" }],
      fitting: { percentileRange: [1, 99.5] },
    });
    expect(settings.objects).toEqual({
      properties: { extent: "extent" },
      filters: { solidity: [">", 0.5], intensity_mean: [">=", 10, "<", 20] },
    });
  });

  it("leave out what takes no effect, so that editing it reruns nothing", () => {
    expect(abeta("seg_method: th5\nseg_hist_bins: 9\nsplit_neck_ratio: 0.5\nregionprop_units: um")).toEqual(
      abeta("seg_method: th5"),
    );
  });

  it.each([
    ["seg_method: gmm+n0k1", /study.yaml:1.*0 Gaussians/],
    ["seg_method: [th3, otsu]", /seg_method.1 must be threshold, thN/],
    ["seg_hist_range: [9, 1]", /lower end first/],
    ["seg_hist_bins: 9\nseg_hist_bin_width: 1", /study.yaml:2: seg_hist_bin_width does not go with the seg_hist_bins/],
    ["regionprop_filters: { solidty: ['>', 1] }", /Did you mean "solidity"/],
    ["regionprop_filters: { area: 30 }", /area must be an operator .* such as \[">=", 30\]/],
    ["regionprop_filters: { area: ['=>', 30] }", /must be one of >, >=/],
    ["regionprop_filters: { area: ['>', 3, '<'] }", /area must be an operator/],
    ["regionprop_filters: { min_area: 30, max_area: 20 }", /study.yaml:1: max_area, 20, is below min_area, 30/],
    ["regionprop_outputs: [roundness]", /must be one of .*solidity/],
    ["regionprop_outputs: { solidity: volume }", /has a column "volume" already/],
    ["regionprop_outputs: { solidity: a, extent: a }", /has a column "a" already/],
    ["regionprop_outputs: { solidity: a_x, centroid: a }", /has a column "a_x" already/],
    ["exclusion_mask: gone.nii", /study.yaml:1: exclusion_mask names .*gone.nii, which does not exist/],
  ])("refuse %j", (text, message) => {
    expect(() => abeta(text)).toThrow(message);
  });
});
