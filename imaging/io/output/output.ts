import type { Patch } from "../../core/copy-box.js";
import type { Vec3 } from "../../core/geometry/affine.js";
import type { Grid } from "../../core/geometry/grid.js";
import type { Volume } from "../../core/volume.js";
import type { DataType } from "../../core/voxels.js";
import type { Compression } from "../compression.js";

/** This is a value of a grid's metadata, with the type that the file gives it. */
export type TypedValue =
  | readonly ["string", string]
  | readonly ["bool", boolean]
  | readonly ["int32" | "int64" | "float" | "double", number]
  | readonly ["vec3i", readonly number[]];

export type TypedMetadata = Readonly<Record<string, TypedValue | undefined>>;

/** A sparse format stores each channel as a grid, which holds one of these. */
export type GridType = "mask" | "float" | "uint8";

/** The image that is to be written, at full resolution. */
export interface ImageSpec extends Pick<Volume, "dataType" | "channels" | "timepoints" | "stated"> {
  readonly grid: Grid;
}

/** Each format takes those that apply to it, and has its own defaults. */
export interface OutputOptions {
  readonly compression?: Compression;
  readonly chunk?: Vec3;
  readonly shard?: Vec3;
  readonly zarrVersion?: "0.4" | "0.5";
  /** Default: uint8 for an 8-bit image, else float. */
  readonly gridType?: GridType;
  /** More metadata for each channel's grid. */
  readonly gridMetadata?: readonly TypedMetadata[];
}

export interface Place {
  readonly level: number;
  readonly channel: number;
  readonly time: number;
}

/** Stores blocks, on any thread. What it returns, such as where they went, is passed to `Output.collect`. */
export interface BlockWriter<Receipt> {
  /** The block starts on a multiple of `Output.unit`, and is cut short only by the level's faces. */
  write(place: Place, block: Patch): Receipt;
  close?(): void;
}

/** The default export of `Output.module`. */
export type StartWriter<Layout, Receipt> = (layout: Layout) => BlockWriter<Receipt>;

/** A file that has been started. It lives on the main thread. */
export interface Output<Layout = unknown, Receipt = unknown> {
  readonly module: string;
  /** Plain data, copied to every thread. */
  readonly layout: Layout;
  readonly dataType: DataType;
  /** For each level, relative to level 0. Each level halves some axes of the one before. */
  readonly factors: readonly Vec3[];
  /** What must be written in one piece: a chunk, a shard or a tile. */
  readonly unit: Vec3;
  /** What the main thread keeps in memory for each unit until the end. */
  readonly bytesKeptPerUnit?: number;
  collect?(receipt: Receipt): void;
  /** Called once every block is written. */
  finish?(): void | Promise<void>;
}

export type CreateOutput = (path: string, image: ImageSpec, options: OutputOptions) => Output | Promise<Output>;
