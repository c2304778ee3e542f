export declare namespace engine {
    export { Resources };
    export { Rule };
    export { RunEvent };
    export { StepJob };
    export { Wildcards };
    export { Workflow };
    export { ancient };
    export { defineWorkflow };
    export { directory };
    export { ensure };
    export { expand };
    export { globWildcards };
    export { protect };
    export { rule };
    export { runWorkflow };
    export { sh };
    export { temp };
    export { touch };
}
export declare namespace rules {
    export { Pipeline };
    export { PipelineChanges };
    export { extendPipeline };
}
export declare namespace imaging {
    export { Affine };
    export { Bar };
    export { BinnedCounts };
    export { Box };
    export { Budget };
    export { CellFilter };
    export { CellOptions };
    export { CellTable };
    export { ColocalizeOptions };
    export { Comparison };
    export { DataType };
    export { Density };
    export { DensityOptions };
    export { FusionBlock };
    export { FusionFunction };
    export { FusionOptions };
    export { Grid };
    export { HistogramOptions };
    export { Image };
    export { LabelledImage };
    export { Level };
    export { Mosaic };
    export { MosaicOptions };
    export { OnnxOptions };
    export { Pairing };
    export { PointSource };
    export { Progress_ as Progress };
    export { ProjectionOptions };
    export { Region };
    export { RegionOptions };
    export { SegmentVesselsOptions };
    export { SlabProjection };
    export { Soma };
    export { StitchOptions };
    export { Stitching };
    export { TileSource };
    export { TraceOptions };
    export { TracedComponent };
    export { Tree };
    export { Vec3 };
    export { VesselGraph };
    export { Volume };
    export { VolumeSource };
    export { Voxels };
    export { WeightFunction };
    export { cableLength };
    export { checkTree };
    export { colocalize };
    export { compareTrees };
    export { densityFromPoints };
    export { distanceToVessels };
    export { filterCells };
    export { findCells };
    export { fuseTiles };
    export { histogram };
    export { histogramFigure };
    export { multiOtsu };
    export { openMosaic };
    export { openVolume };
    export { pairCells };
    export { predictProbability };
    export { readCells };
    export { readNifti };
    export { readSwc };
    export { regionProperties };
    export { segmentVessels };
    export { slabProjections };
    export { stitchTiles };
    export { traceNeurons };
    export { trainClassifier };
    export { treeBarcode };
    export { vesselGraph };
    export { writeCells };
    export { writeNifti };
    export { writeSignedDistance };
    export { writeSwc };
}
declare const ARRAY_TYPES: {
    readonly uint8: Uint8ArrayConstructor;
    readonly int8: Int8ArrayConstructor;
    readonly uint16: Uint16ArrayConstructor;
    readonly int16: Int16ArrayConstructor;
    readonly uint32: Uint32ArrayConstructor;
    readonly int32: Int32ArrayConstructor;
    readonly float32: Float32ArrayConstructor;
    readonly float64: Float64ArrayConstructor;
};
declare type Affine = readonly number[];
declare interface Agreement {
    readonly precision: number;
    readonly recall: number;
    readonly f1: number;
}
declare interface Alignment {
    readonly time: number;
    readonly tiles: readonly StitchedTile[];
    readonly pairs: readonly StitchedPair[];
}
declare interface Bar {
    readonly tip: number;
    readonly fork: number;
}
declare type BarDistance = "radial" | "path";
declare interface BinnedCounts {
    readonly edges: readonly number[];
    readonly counts: readonly number[];
}
declare type Body = Iterable<Sheet>;
declare interface Box {
    readonly start: Vec3;
    readonly size: Vec3;
}
declare interface Budget {
    readonly threads?: number;
    readonly memoryBytes?: number;
    readonly onProgress?: (progress: Progress_) => void;
}
declare const CELL_COLUMNS: readonly ["X", "Y", "Z", "deltaI", "BG", "vol", "deltaI_total"];
declare const COMPARISONS: {
    readonly ">": (a: number, b: number) => boolean;
    readonly ">=": (a: number, b: number) => boolean;
    readonly "<": (a: number, b: number) => boolean;
    readonly "<=": (a: number, b: number) => boolean;
    readonly "==": (a: number, b: number) => boolean;
    readonly "!=": (a: number, b: number) => boolean;
};
declare interface CellFilter {
    readonly ratioAbove?: number;
    readonly intensityAbove?: number;
    readonly column?: string;
}
declare interface CellOptions extends CellSettings, Budget {
    readonly model?: string;
    readonly onnx?: OnnxOptions;
    readonly probability?: Volume;
    readonly probabilityChannel?: number;
    readonly exclusionMask?: Volume;
    readonly level?: number;
    readonly channel?: number;
    readonly onWarning?: Warn;
}
declare interface CellSettings {
    readonly threshold?: number;
    readonly minVolume?: number;
    readonly maxVolume?: number;
    readonly intensityMode?: (typeof INTENSITY_MODES)[number];
    readonly signalRadius?: number;
    readonly backgroundRadius?: number;
    readonly percentile?: number;
}
declare type CellTable = Columns & Readonly<Record<(typeof CELL_COLUMNS)[number], Float64Array>>;
declare interface Classifier extends FeatureScale {
    readonly gate: Layers;
    readonly networks: readonly Layers[];
    readonly minVolume: number;
}
declare interface ClassifierOptions extends TrainingOptions, Budget {
    readonly level?: number;
}
declare interface ColocalizeOptions extends Omit<RegionOptions, "properties" | "intensity" | "intensityChannel"> {
    readonly maxDistance?: number;
}
declare type Color = string | readonly number[];
declare type Columns = Readonly<Record<string, Float64Array>>;
declare interface Comparison {
    readonly referenceLength: number;
    readonly testLength: number;
    readonly cable: Agreement;
    readonly forks: Agreement;
    readonly tips: Agreement;
    readonly meanDistance: number;
    readonly meanDifferentDistance: number;
    readonly differentShare: number;
}
declare interface Compression {
    readonly codec: "lz4" | "zstd" | "gzip" | "none";
    readonly level: number;
}
declare type Constraints = Readonly<Record<string, string | RegExp>>;
declare interface ConvexImage {
    readonly voxels: number;
    readonly corners: readonly number[];
}
declare type DataType = keyof typeof ARRAY_TYPES;
declare interface Density {
    readonly image?: Image;
    readonly inside: number;
    readonly outside: number;
}
declare interface DensityOptions extends Budget {
    readonly space?: "physical" | "voxel";
    readonly columns?: readonly [string, string, string];
    readonly output?: string;
}
declare const EXTENTS: readonly ["union", "intersection", "sample"];
declare interface ExpandOptions {
    readonly zip?: boolean;
    readonly allowMissing?: boolean;
}
declare interface Failure {
    readonly cause: "error" | "killed" | "out-of-memory" | "timeout" | "lost";
    readonly message: string;
    readonly limit?: number;
}
declare interface FeatureScale {
    readonly unit: number;
    readonly voxelSize: Vec3;
    readonly floor: number;
}
declare type File = string | Marked;
declare type Files = File | readonly File[] | undefined;
declare type Filter = readonly [property: string, operator: Operator, value: number];
declare interface ForegroundOptions {
    readonly channel?: number;
    readonly level?: number;
    readonly crop?: Box;
    readonly fgPercent?: number;
    readonly bgThresh?: number;
    readonly mask?: Volume;
    readonly probability?: Volume;
    readonly probabilityCutoff?: number;
}
declare type FoundCells = CellTable & {
    readonly clipped: Float64Array;
};
declare interface FusionBlock extends Box, Stack {
    readonly spacing: Vec3;
    readonly tiles: readonly string[];
    readonly views: readonly Float32Array[];
    readonly weights: readonly Float32Array[];
}
declare type FusionFunction = (block: FusionBlock) => ArrayLike<number> | Promise<ArrayLike<number>>;
declare interface FusionOptions extends GridOptions, Partial<Sigmas> {
    readonly method?: Method;
    readonly blendWidth?: Vec3;
    readonly order?: number;
    readonly antialias?: boolean;
    readonly fusionFunction?: string;
    readonly weightFunction?: string;
    readonly channels?: readonly number[];
    readonly times?: readonly number[];
}
declare const GRID_ORDERS: readonly ["rows", "columns", "snake-rows", "snake-columns"];
declare interface Grid {
    readonly size: Vec3;
    readonly affine: Affine;
}
declare interface GridOptions {
    readonly extent?: (typeof EXTENTS)[number];
    readonly spacing?: Vec3;
    readonly origin?: Vec3;
    readonly shape?: Vec3;
}
declare type GridType = "mask" | "float" | "uint8";
declare interface HistogramOptions extends Budget {
    readonly bins?: number;
    readonly range?: Range;
    readonly mask?: Volume;
    readonly level?: number;
    readonly channel?: number;
}
declare const INTENSITY_MODES: readonly ["max", "obj_mean", "local_mean"];
declare interface Image<Data extends Voxels = Float32Array> extends Grid {
    readonly data: Data;
}
declare interface ImageOptions extends Budget {
    readonly level?: number;
    readonly channel?: number;
}
declare interface InputContext {
    checkpoint(rule: string, wildcards?: Wildcards): Readonly<Record<string, string>>;
}
declare interface Intensities {
    readonly voxels: number;
    readonly lowest: number;
    readonly highest: number;
    readonly deviation: number;
    readonly centre: Vec3;
}
declare interface JobContext<Input = NamedPaths, Output = NamedPaths, Params = unknown, Values = Wildcards> {
    readonly input: Input;
    readonly output: Output;
    readonly params: Params;
    readonly wildcards: Values;
    readonly threads: number;
    readonly resources: Resources;
    readonly attempt: number;
    readonly scratch: string;
    readonly log: string;
}
declare interface JobFailed extends JobIdentity, Failure {
    readonly type: "job-failed";
    readonly attempt: number;
    readonly willRetry: boolean;
    readonly log: string;
    readonly target: string;
}
declare interface JobIdentity {
    readonly job: string;
    readonly rule: string;
    readonly wildcards: Wildcards;
}
declare interface JobStarted extends JobIdentity {
    readonly type: "job-started";
    readonly attempt: number;
    readonly reason: string;
    readonly threads: number;
    readonly resources: Resources;
    readonly log: string;
    readonly command?: string;
}
declare interface LabelledImage {
    readonly image: Volume;
    readonly labels: Volume;
    readonly channel?: number;
}
declare type Layer = readonly (readonly number[])[];
declare type Layers = readonly Layer[];
declare interface Level extends Grid {
    readonly chunk: Vec3;
}
declare interface Link {
    readonly from: number;
    readonly to: number;
}
declare const METHODS: readonly ["blend", "average", "max", "content"];
declare interface Marked<Text extends string = string> extends Marks {
    readonly path: Text;
}
declare interface Marks {
    readonly temp?: boolean;
    readonly protected?: boolean;
    readonly directory?: boolean;
    readonly touch?: boolean;
    readonly nonEmpty?: boolean;
    readonly sha256?: string;
    readonly ancient?: boolean;
}
declare interface Measured {
    sums: Float64Array;
    at: number;
    shape: Shape;
    readonly affine: Affine;
    readonly voxelVolumeMm: number;
    readonly spacing: Vec3;
}
declare interface Measuring {
    readonly outputs: readonly Output[];
    readonly filters?: readonly Filter[];
    readonly units?: "voxel" | "um" | "mm";
    readonly split?: {
        readonly neckRatio: number;
    };
}
declare type Method = (typeof METHODS)[number];
declare interface Mosaic extends Pick<Volume, "dataType" | "channels" | "timepoints" | "stated"> {
    readonly views: readonly View[];
    readonly orientation: string;
    readonly inWorld: boolean;
}
declare interface MosaicOptions {
    readonly voxelSize?: Vec3;
    readonly orientation?: string;
    readonly grid?: TileGrid;
    readonly positionUnit?: string;
    readonly invertStage?: string;
}
declare type NamedFiles = Readonly<Record<string, Files>>;
declare type NamedPaths = Readonly<Record<string, string | readonly string[]>>;
declare type NamesIn<Text> = Text extends `${string}{${infer Rest}` ? Rest extends `{${infer AfterBrace}` ? NamesIn<AfterBrace> : Rest extends `${infer Inside}}${infer After}` ? (Inside extends `${infer Name},${string}` ? Name : Inside) | NamesIn<After> : never : never;
declare type Nothing = Record<never, never>;
declare type ObjectFilters = Readonly<Record<string, number | readonly [Operator, number] | readonly [Operator, number, Operator, number]>>;
declare interface ObjectOptions {
    readonly properties?: readonly PropertyName[] | Readonly<Partial<Record<PropertyName, string>>>;
    readonly filters?: ObjectFilters;
    readonly units?: Measuring["units"];
    readonly splitTouching?: boolean;
    readonly neckRatio?: number;
}
declare interface OnnxOptions {
    readonly tile?: Vec3;
    readonly overlap?: Vec3;
    readonly normalize?: "none" | "zscore" | "minmax" | readonly [low: number, high: number];
    readonly activation?: "none" | "sigmoid" | "softmax";
    readonly outputChannel?: number;
}
declare type OpenedVolume = Volume & Pick<StoredVolume, "decodeUnit" | "emptyLevels" | "metadata">;
declare type Operator = keyof typeof COMPARISONS;
declare type Output = readonly [property: string, name: string];
declare interface OutputOptions {
    readonly compression?: Compression;
    readonly chunk?: Vec3;
    readonly shard?: Vec3;
    readonly zarrVersion?: "0.4" | "0.5";
    readonly gridType?: GridType;
    readonly gridMetadata?: readonly TypedMetadata[];
}
declare const PLANES: {
    readonly axial: readonly [0, 1, 2];
    readonly coronal: readonly [0, 2, 1];
    readonly sagittal: readonly [1, 2, 0];
};
declare const PROPERTIES: {
    readonly label: {
        readonly needs: "sums";
        readonly kind: "whole";
        readonly of: () => number;
    };
    readonly num_pixels: {
        readonly needs: "sums";
        readonly kind: "whole";
        readonly of: typeof voxels;
    };
    readonly area: {
        readonly needs: "sums";
        readonly kind: "volume";
        readonly of: typeof area;
    };
    readonly volume: {
        readonly needs: "sums";
        readonly kind: "number";
        readonly of: (object: Measured) => number;
    };
    readonly equivalent_diameter_area: {
        readonly needs: "sums";
        readonly kind: "number";
        readonly of: (object: Measured) => number;
    };
    readonly centroid: {
        readonly needs: "sums";
        readonly kind: "number";
        readonly suffixes: string[];
        readonly of: typeof centroid;
    };
    readonly clipped: {
        readonly needs: "sums";
        readonly kind: "whole";
        readonly of: ({ sums, at }: Measured) => number;
    };
    readonly intensity_mean: {
        readonly needs: "sums";
        readonly kind: "number";
        readonly of: (object: Measured) => number;
    };
    readonly intensity_max: {
        readonly needs: "sums";
        readonly kind: "number";
        readonly of: ({ sums, at }: Measured) => number;
    };
    readonly bbox: {
        readonly needs: "runs";
        readonly kind: "whole";
        readonly suffixes: string[];
        readonly of: typeof bbox;
    };
    readonly area_bbox: {
        readonly needs: "runs";
        readonly kind: "volume";
        readonly of: ({ shape, spacing }: Measured) => number;
    };
    readonly extent: {
        readonly needs: "runs";
        readonly kind: "number";
        readonly of: (object: Measured) => number;
    };
    readonly axis_major_length: {
        readonly needs: "runs";
        readonly kind: "number";
        readonly of: ({ shape }: Measured) => number;
    };
    readonly axis_minor_length: {
        readonly needs: "runs";
        readonly kind: "number";
        readonly of: ({ shape }: Measured) => number;
    };
    readonly euler_number: {
        readonly needs: "runs";
        readonly kind: "whole";
        readonly of: ({ shape }: Measured) => number;
    };
    readonly area_convex: {
        readonly needs: "runs";
        readonly kind: "volume";
        readonly of: ({ shape, spacing }: Measured) => number;
    };
    readonly solidity: {
        readonly needs: "runs";
        readonly kind: "number";
        readonly of: (object: Measured) => number;
    };
    readonly feret_diameter_max: {
        readonly needs: "runs";
        readonly kind: "number";
        readonly of: ({ shape }: Measured) => number;
    };
    readonly centroid_weighted: {
        readonly needs: "values";
        readonly kind: "number";
        readonly suffixes: string[];
        readonly of: ({ shape, affine }: Measured) => Vec3;
    };
    readonly intensity_min: {
        readonly needs: "values";
        readonly kind: "number";
        readonly of: ({ shape }: Measured) => number;
    };
    readonly intensity_std: {
        readonly needs: "values";
        readonly kind: "number";
        readonly of: ({ shape }: Measured) => number;
    };
    readonly intensity_median: {
        readonly needs: "values";
        readonly kind: "number";
        readonly of: ({ shape }: Measured) => number;
    };
};
declare interface Pairing {
    readonly maxDistance: number;
    readonly shift?: Vec3;
    readonly midline?: number;
    readonly shiftRight?: Vec3;
}
declare type PathOf<Declared> = Declared extends readonly unknown[] ? string[] : Declared extends undefined ? undefined : string;
declare type PathsOf<Named> = {
    readonly [Name in keyof Named]: PathOf<Named[Name]>;
};
declare interface Pipeline {
    rule(name: string): Rule;
    forEachScan(pattern: string): string[];
    forEachStain(pattern: string): string[];
}
declare interface PipelineChanges {
    readonly rules: readonly Rule[];
    readonly targets?: readonly string[];
}
declare interface PipelineExtension {
    readonly kind: "pipeline-extension";
    readonly changes: (pipeline: Pipeline) => PipelineChanges;
}
declare type PointSource = readonly ArrayLike<number>[] | string;
declare interface PredictionOptions extends Budget {
    readonly model: string;
    readonly onnx?: OnnxOptions;
    readonly level?: number;
    readonly channel?: number;
    readonly onWarning?: Warn;
}
declare interface Progress {
    readonly activity: string;
    readonly done: number;
    readonly total: number;
}
declare interface Progress_ {
    readonly activity: string;
    readonly done: number;
    readonly total: number;
}
declare interface ProjectionOptions extends SlabLayout, Budget {
    readonly level?: number;
    readonly channels?: readonly (string | number)[];
    readonly colors?: readonly Color[];
    readonly ranges?: readonly Range[];
}
declare type PropertyName = keyof typeof PROPERTIES;
declare type Range = readonly [low: number, high: number];
declare interface Region {
    readonly box: Box;
    readonly level?: number;
    readonly channel?: number;
    readonly time?: number;
}
declare interface RegionOptions extends ObjectOptions, Budget {
    readonly level?: number;
    readonly channel?: number;
    readonly threshold?: number;
    readonly intensity?: Volume;
    readonly intensityChannel?: number;
    readonly exclusionMask?: Volume;
    readonly removeEdgeObjects?: boolean;
    readonly onWarning?: Warn;
}
declare interface ResourceContext {
    readonly attempt: number;
    readonly input: NamedPaths;
}
declare interface Resources {
    readonly mem_mb?: number;
    readonly disk_mb?: number;
    readonly runtime?: number;
    readonly [name: string]: number | string | undefined;
}
declare type Rule = RuleDefinition<NamedFiles, NamedFiles, unknown, Wildcards> & {
    readonly params?: unknown;
};
declare interface RuleDefinition<Input, Output, Params, Values = WildcardsOf<Output>> {
    readonly name: string;
    readonly description?: string;
    readonly input?: Input | ((wildcards: Values, context: InputContext) => Input);
    readonly output?: Output;
    readonly params?: Params | ((wildcards: Values, context: InputContext) => Params);
    readonly wildcardConstraints?: Constraints;
    readonly threads?: number | ((wildcards: Values, context: ResourceContext) => number);
    readonly resources?: Resources | ((wildcards: Values, context: ResourceContext) => Resources);
    readonly retries?: number;
    readonly priority?: number;
    readonly checkpoint?: boolean;
    readonly log?: string;
    readonly benchmark?: string;
    readonly container?: string;
    readonly network?: boolean;
    readonly local?: boolean;
    readonly shell?: (job: JobContext<PathsOf<Input>, PathsOf<Output>, Params, Values>) => ShellCommand;
    readonly step?: string | URL;
    readonly script?: string | URL;
    readonly version?: number | string;
}
declare type RunEvent = {
    readonly type: "run-started";
    readonly version: 1;
    readonly directory: string;
    readonly pid: number;
}
 | {
    readonly type: "planned";
    readonly jobs: Readonly<Record<string, number>>;
    readonly fresh: number;
} | JobStarted | ({
    readonly type: "job-progress";
    readonly job: string;
} & Progress) | ({
    readonly type: "job-finished";
    readonly seconds: number;
    readonly outputs: readonly string[];
} & JobIdentity) | JobFailed | ({
    readonly type: "job-cancelled" | "job-accepted";
} & JobIdentity)
 | {
    readonly type: "workers";
    readonly workers: readonly WorkerSummary[];
} | {
    readonly type: "temp-removed";
    readonly path: string;
} | {
    readonly type: "run-error";
    readonly message: string;
} | {
    readonly type: "warning";
    readonly text: string;
    readonly job?: string;
} | {
    readonly type: "estimate";
    readonly secondsLeft: number;
} | {
    readonly type: "run-finished";
    readonly result: RunResult;
    readonly seconds: number;
};
declare type RunResult = "done" | "failed" | "interrupted";
declare interface RunWorkflowOptions {
    readonly directory?: string;
    readonly targets?: readonly string[];
    readonly cores?: number;
    readonly memory?: number;
    readonly keepGoing?: boolean;
    readonly retries?: number;
    readonly signal?: AbortSignal;
    onEvent?(event: RunEvent): void;
}
declare const SEED_ACTIONS: readonly ["force", "find", "find-valent"];
declare type SeedAction = (typeof SEED_ACTIONS)[number];
declare interface SegmentVesselsOptions extends VesselnessOptions, ImageOptions {
    readonly minArea?: number;
}
declare class Shape {
    constructor(body: Body, spacing: Vec3);
    get box(): Box;
    get axisLengths(): Vec3;
    get eulerNumber(): number;
    get convex(): ConvexImage;
    get feretDiameter(): number;
    get intensities(): Intensities;
    get median(): number;
}
declare interface Sheet {
    readonly runs: Int32Array;
    readonly values?: Values_;
}
declare interface ShellCommand {
    readonly bash: string;
}
declare type ShellValue = Word | readonly Word[];
declare interface Sigmas {
    readonly sigma1: number;
    readonly sigma2: number;
}
declare interface SignedDistanceOptions extends ImageOptions {
    readonly maxDistance?: number;
}
declare interface Skeleton {
    readonly spacing: Vec3;
    readonly voxels: Int32Array;
    readonly radii: Float32Array;
    readonly edges: Int32Array;
}
declare interface SlabLayout {
    readonly plane?: keyof typeof PLANES;
    readonly thickness?: number;
    readonly spacing?: number;
}
declare interface SlabPosition {
    readonly start: number;
    readonly end: number;
    readonly startUm: number;
    readonly endUm: number;
    readonly centreUm: number;
    readonly worldMm: number;
}
declare interface SlabProjection extends SlabPosition {
    readonly width: number;
    readonly height: number;
    readonly pixelUm: readonly [number, number];
    readonly rgb: Uint8ClampedArray;
}
declare interface Slot {
    readonly fused: number;
    readonly stored: number;
}
declare interface Soma {
    readonly centre: Vec3;
    readonly radius: number;
}
declare interface Stack {
    readonly channel: number;
    readonly time: number;
}
declare interface StepJob<Input = NamedPaths, Output = NamedPaths, Params = unknown> extends JobContext<Input, Output, Params> {
    progress(progress: Progress): void;
    warn(text: string): void;
}
declare interface StitchOptions {
    readonly channel?: number;
    readonly time?: number;
    readonly maxShift?: Vec3;
    readonly minQuality?: number;
    readonly maxResidual?: number;
}
declare interface StitchedPair extends Link {
    readonly status: "used" | "no match" | "weak" | "inconsistent";
    readonly quality?: number;
    readonly shift?: Vec3;
    readonly residual?: number;
    readonly centre?: Vec3;
}
declare interface StitchedTile {
    readonly name: string;
    readonly shift: Vec3;
    readonly matched: boolean;
}
declare interface Stitching {
    readonly mosaic: Mosaic;
    readonly channel: number;
    readonly alignments: readonly Alignment[];
}
declare interface StoredVolume extends Omit<Volume, "source" | "read"> {
    readonly decodeUnit?: Vec3;
    readonly metadata?: readonly Readonly<Record<string, unknown>>[];
    emptyLevels?(): Promise<number[]>;
    fill(region: Required<Region>, into: Voxels): void | Promise<void>;
}
declare type TextOf<Declared> = Declared extends string ? Declared : Declared extends Marked<infer Text> ? Text : Declared extends readonly (infer Item)[] ? TextOf<Item> : never;
declare interface TileGrid {
    readonly counts: Vec3;
    readonly overlap: Vec3;
    readonly order?: (typeof GRID_ORDERS)[number];
}
declare interface TileSource extends VolumeSource {
    readonly name?: string;
    readonly transform?: Affine;
    readonly transformInVoxels?: Affine;
    readonly channel?: Slot;
    readonly time?: Slot;
}
declare interface TraceOptions extends ForegroundOptions, TraceSettings, Budget {
    readonly seeds?: readonly Soma[];
}
declare interface TraceSettings {
    readonly closeSteps?: number;
    readonly openSteps?: number;
    readonly minRadius?: number;
    readonly maxRadius?: number;
    readonly preserveTopology?: boolean;
    readonly seedAction?: SeedAction;
    readonly somaDilation?: number;
    readonly maxGap?: number;
    readonly minBranchLength?: number;
    readonly nodeSpacing?: number;
    readonly coarsenSteps?: number;
    readonly smoothSteps?: number;
}
declare interface TracedComponent {
    readonly somas: readonly Soma[];
    readonly trees: readonly Tree[];
    readonly failure?: string;
}
declare interface Training {
    readonly model: Classifier;
    readonly objectVoxels: number;
    readonly otherVoxels: number;
    readonly f1?: number;
}
declare interface TrainingOptions {
    readonly dense?: boolean;
    readonly featureScale?: number;
}
declare interface TrainingSummary extends Omit<Training, "model"> {
    readonly minVoxels: number;
}
declare interface Tree {
    readonly positions: Float64Array;
    readonly radii: Float64Array;
    readonly parents: Int32Array;
}
declare type TypedMetadata = Readonly<Record<string, TypedValue | undefined>>;
declare type TypedValue = readonly ["string", string] | readonly ["bool", boolean] | readonly ["int32" | "int64" | "float" | "double", number] | readonly ["vec3i", readonly number[]];
declare type Value = string | number | boolean;
declare type Values = Readonly<Record<string, Value | readonly Value[]>>;
declare type Values_ = Float32Array | Float64Array;
declare type Vec3 = readonly [number, number, number];
declare interface VesselDistanceOptions extends ImageOptions {
    readonly columns?: readonly [string, string, string];
}
declare interface VesselGraph extends Skeleton {
    readonly positions: Float64Array;
    readonly lengths: Float32Array;
    readonly degrees: Uint8Array;
    readonly branchPoints: Uint8Array;
}
declare interface VesselnessOptions {
    readonly maxRadius?: number;
    readonly minHeight?: number;
}
declare interface View extends ViewLevel {
    readonly tile: string;
    readonly path: string;
    readonly level: number;
    readonly coarser: readonly ViewLevel[];
    readonly channel?: Slot;
    readonly time?: Slot;
}
declare interface ViewLevel {
    readonly size: Vec3;
    readonly affine: Affine;
    readonly unit: Vec3;
}
declare interface Volume {
    readonly source: VolumeSource;
    readonly format: string;
    readonly dataType: DataType;
    readonly timepoints: number;
    readonly channels: readonly (string | undefined)[];
    readonly display?: readonly {
        readonly color?: string;
        readonly range?: readonly [number, number];
    }[];
    readonly levels: readonly Level[];
    readonly stated: {
        readonly voxelSize: boolean;
        readonly orientation: boolean;
    };
    read(region: Region, into?: Voxels): Promise<Voxels>;
    close(): Promise<void>;
}
declare interface VolumeSource {
    readonly path: string;
    readonly voxelSize?: Vec3;
    readonly orientation?: string;
}
declare type Voxels = Uint8Array | Int8Array | Uint16Array | Int16Array | Uint32Array | Int32Array | Float32Array | Float64Array;
declare type Warn = (text: string) => void;
declare type WeightFunction = (block: FusionBlock) => ArrayLike<number>[] | Promise<ArrayLike<number>[]>;
declare type WildcardNames<Text extends string> = Record<never, never> extends Record<Text, 1> ? string : NamesIn<Text>;
declare type Wildcards = Readonly<Record<string, string>>;
declare type WildcardsOf<Output> = [TextOf<Output[keyof Output]>] extends [never] ? Readonly<Record<never, string>> : Readonly<Record<WildcardNames<TextOf<Output[keyof Output]>>, string>>;
declare type Word = string | number | boolean | ShellCommand;
declare interface WorkerSummary {
    readonly name: string;
    readonly version: string;
    readonly cores: number;
    readonly memoryMb: number;
    readonly isDraining: boolean;
}
declare interface Workflow {
    readonly rules: readonly Rule[];
    readonly wildcardConstraints?: Constraints;
    readonly ruleOrder?: readonly (readonly string[])[];
}
declare function ancient<const Text extends string>(file: Text | Marked<Text>): Marked<Text>;
declare function area(object: Measured): number;
declare function bbox({ shape: { box } }: Measured): number[];
declare function cableLength({ positions, parents }: Tree): number;
declare function centroid(object: Measured): Vec3;
declare function checkTree(tree: Tree): string[];
declare function colocalize(a: Volume, b: Volume, options: ColocalizeOptions & {
    readonly output: string;
}): Promise<number>;
declare function colocalize(a: Volume, b: Volume, options?: ColocalizeOptions): Promise<Record<string, Float64Array>>;
declare function compareTrees(reference: readonly Tree[], test: readonly Tree[], { matchDistance }?: {
    readonly matchDistance?: number;
}): Comparison;
declare function defineWorkflow(workflow: Workflow): Workflow;
declare function defineWorkflow<Config = Record<string, unknown>>(workflow: (config: Config) => Workflow | Promise<Workflow>): (config: Config) => Workflow | Promise<Workflow>;
declare function densityFromPoints(points: PointSource, reference: Grid, options?: DensityOptions): Promise<Density>;
declare function directory<const Text extends string>(file: Text | Marked<Text>): Marked<Text>;
declare function distanceToVessels(mask: Volume, points: PointSource, options?: VesselDistanceOptions): Promise<Float64Array>;
declare function ensure<const Text extends string>(file: Text | Marked<Text>, { nonEmpty, sha256 }: {
    readonly nonEmpty?: boolean;
    readonly sha256?: string;
}): Marked<Text>;
declare function expand(patterns: string | readonly string[], values: Values, { zip, allowMissing }?: ExpandOptions): string[];
declare function extendPipeline(changes: (pipeline: Pipeline) => PipelineChanges): PipelineExtension;
declare function filterCells<Cells extends CellTable>(cells: Cells, filter: CellFilter): Cells;
declare function findCells(volume: Volume, options: CellOptions): Promise<FoundCells>;
declare function fuseTiles(mosaic: Mosaic, output: string, options?: FusionOptions & OutputOptions & Budget): Promise<Grid>;
declare function globWildcards<const Text extends string>(text: Text, constraints?: Constraints): Record<WildcardNames<Text>, string[]>;
declare function histogram(volume: Volume, options?: HistogramOptions): Promise<BinnedCounts>;
declare function histogramFigure(histogram: BinnedCounts, thresholds?: readonly number[]): string;
declare function multiOtsu(binned: Pick<BinnedCounts, "counts"> & Partial<BinnedCounts>, classes?: number): number[];
declare function openMosaic(tiles: string | readonly (string | TileSource)[], options?: MosaicOptions): Promise<Mosaic>;
declare function openVolume(given: VolumeSource): Promise<OpenedVolume>;
declare function pairCells(first: CellTable, second: CellTable, pairing: Pairing): Columns;
declare function predictProbability(volume: Volume, output: string, options: PredictionOptions): Promise<void>;
declare function protect<const Text extends string>(file: Text | Marked<Text>): Marked<Text>;
declare function readCells(path: string, { onWarning }?: {
    onWarning?: Warn;
}): CellTable;
declare function readNifti(path: string): Promise<Image<Voxels>>;
declare function readSwc(path: string): Tree[];
declare function regionProperties(mask: Volume, options: RegionOptions & {
    readonly output: string;
}): Promise<number>;
declare function regionProperties(mask: Volume, options?: RegionOptions): Promise<Record<string, Float64Array>>;
declare function rule<const Output extends NamedFiles = Nothing, Input extends NamedFiles = Nothing, Params extends object = Nothing>(definition: RuleDefinition<Input, Output, Params>): Rule;
declare function runWorkflow(workflow: Workflow, options?: RunWorkflowOptions): Promise<RunResult>;
declare function segmentVessels(volume: Volume, output: string, options?: SegmentVesselsOptions): Promise<void>;
declare function sh(template: TemplateStringsArray, ...values: readonly ShellValue[]): ShellCommand;
declare function slabProjections(volume: Volume, options?: ProjectionOptions): AsyncGenerator<SlabProjection>;
declare function stitchTiles(mosaic: Mosaic, options?: StitchOptions & Budget): Promise<Stitching>;
declare function temp<const Text extends string>(file: Text | Marked<Text>): Marked<Text>;
declare function touch<const Text extends string>(file: Text | Marked<Text>): Marked<Text>;
declare function traceNeurons(volume: Volume, options?: TraceOptions): Promise<TracedComponent[]>;
declare function trainClassifier(images: readonly LabelledImage[], output: string, options?: ClassifierOptions): Promise<TrainingSummary>;
declare function treeBarcode(tree: Tree, { distance }?: {
    readonly distance?: BarDistance;
}): Bar[];
declare function vesselGraph(mask: Volume, options?: ImageOptions): Promise<VesselGraph>;
declare function voxels({ sums, at }: Measured): number;
declare function writeCells(path: string, table: Columns, { exact }?: {
    exact?: boolean;
}): void;
declare function writeNifti(path: string, image: Image<Voxels>): Promise<void>;
declare function writeSignedDistance(mask: Volume, output: string, options?: SignedDistanceOptions): Promise<void>;
declare function writeSwc(path: string, tree: Tree): void;
export {};
