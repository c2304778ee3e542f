export { type HistogramOptions, histogram, multiOtsu } from "./blocks/histograms/volume-histogram.js";
export type { Affine, Vec3 } from "./core/geometry/affine.js";
export type { Box } from "./core/geometry/box.js";
export type { Grid } from "./core/geometry/grid.js";
export type { Budget, Progress } from "./core/pool/pool.js";
export type { Level, Region, Volume, VolumeSource } from "./core/volume.js";
export type { DataType, Image, Voxels } from "./core/voxels.js";
export { type CellFilter, filterCells } from "./detection/cells/filter.js";
export { type CellOptions, findCells } from "./detection/cells/find-cells.js";
export { type Pairing, pairCells } from "./detection/cells/pair.js";
export { type CellTable, readCells, writeCells } from "./detection/cells/table.js";
export { type LabelledImage, predictProbability, trainClassifier } from "./detection/models/library.js";
export type { OnnxOptions } from "./detection/models/onnx-plan.js";
export { readNifti } from "./io/formats/nifti/read.js";
export { writeNifti } from "./io/formats/nifti/write.js";
export { openVolume } from "./io/open.js";
export type { PointSource } from "./io/tables/read-points.js";
export { type Bar, treeBarcode } from "./neurons/barcode.js";
export { checkTree } from "./neurons/check.js";
export { type Comparison, compareTrees } from "./neurons/compare.js";
export type { TracedComponent } from "./neurons/component-pass.js";
export { readSwc, writeSwc } from "./neurons/swc.js";
export { type TraceOptions, traceNeurons } from "./neurons/trace.js";
export { cableLength, type Soma, type Tree } from "./neurons/tree.js";
export type { BinnedCounts } from "./numeric/bins.js";
export { type RegionOptions, regionProperties } from "./objects/region-properties.js";
export { type ColocalizeOptions, colocalize } from "./regions/colocalization/colocalize.js";
export { type Density, type DensityOptions, densityFromPoints } from "./regions/density.js";
export { type ProjectionOptions, type SlabProjection, slabProjections } from "./regions/projections/projections.js";
export { histogramFigure } from "./report/kit/histogram-figure.js";
export type { FusionBlock, FusionFunction, WeightFunction } from "./stitching/fusion/custom-functions.js";
export type { Mosaic } from "./stitching/fusion/mosaic.js";
export type { FusionOptions } from "./stitching/fusion/plan.js";
export type { TileSource } from "./stitching/layout/layout.js";
export { type MosaicOptions, openMosaic } from "./stitching/layout/open-mosaic.js";
export { fuseTiles, stitchTiles } from "./stitching/library.js";
export type { Stitching, StitchOptions } from "./stitching/stitch.js";
export type { VesselGraph } from "./vessels/graph.js";
export {
  distanceToVessels,
  type SegmentVesselsOptions,
  segmentVessels,
  vesselGraph,
  writeSignedDistance,
} from "./vessels/library.js";
