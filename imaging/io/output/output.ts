// This is the contract between conversion and a format's writer. The main thread starts an `Output`, every thread
// writes blocks through its own `BlockWriter`, and the main thread collects their receipts and finishes the file.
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

/** A writer is told this of the image, at full resolution. */
export interface ImageSpec extends Pick<Volume, "dataType" | "channels" | "timepoints" | "stated"> {
  readonly grid: Grid;
}

/** Each format takes the options that apply to it, and has its own defaults. */
export interface OutputOptions {
  readonly compression?: Compression;
  readonly chunk?: Vec3;
  readonly shard?: Vec3;
  readonly zarrVersion?: "0.4" | "0.5";
  /** The default is uint8 for an 8-bit image, and otherwise float. */
  readonly gridType?: GridType;
  /** Each channel's grid gets this further metadata. */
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

/** This is the default export of `Output.module`. */
export type StartWriter<Layout, Receipt> = (layout: Layout) => BlockWriter<Receipt>;

/** An output is a file that has been started. It lives on the main thread. */
export interface Output<Layout = unknown, Receipt = unknown> {
  readonly module: string;
  /** The layout is plain data, and is copied to every thread. */
  readonly layout: Layout;
  readonly dataType: DataType;
  /** Each level has its factors, relative to level 0. It halves some axes of the one before. */
  readonly factors: readonly Vec3[];
  /** This much must be written in one piece: a chunk, a shard or a tile. */
  readonly unit: Vec3;
  /** The main thread keeps this much in memory for each unit until the end. */
  readonly bytesKeptPerUnit?: number;
  collect?(receipt: Receipt): void;
  /** This is called once every block is written. */
  finish?(): void | Promise<void>;
}

export type CreateOutput = (path: string, image: ImageSpec, options: OutputOptions) => Output | Promise<Output>;
