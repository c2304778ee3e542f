/** What is measured for each vessel stain in each region. */
export const VESSEL_METRICS = [
  "volume_fraction",
  "length",
  "length_density",
  "branch_points",
  "branch_density",
  "mean_radius",
] as const;
