import { InputError } from "../../core/errors.js";
import { product, type Vec3 } from "../../core/geometry/affine.js";
import { type Grid, spacingOf, voxelVolumeOf } from "../../core/geometry/grid.js";
import type { Batch, ColumnType } from "../../io/tables/parquet-write.js";
import { type Measured, NEEDS, type Needs, PROPERTIES, type Property } from "./catalogue.js";
import { COMPARISONS, type Filter, fewestVoxels } from "./filters.js";
import type { Shape } from "./shape.js";

/** A property, and the name of its column. */
export type Output = readonly [property: string, name: string];

/** What is done with the connected objects, as plain data. */
export interface Measuring {
  readonly outputs: readonly Output[];
  readonly filters?: readonly Filter[];
  /** The unit of scikit-image's areas and lengths. Default: voxel. */
  readonly units?: "voxel" | "um" | "mm";
  /** Parts objects where they narrow to less than this share of the smaller part's width. */
  readonly split?: { readonly neckRatio: number };
}

function propertyNamed(name: string): Property {
  if (Object.hasOwn(PROPERTIES, name)) return PROPERTIES[name as keyof typeof PROPERTIES];
  throw new InputError(`There is no property "${name}". Choose from: ${Object.keys(PROPERTIES).join(", ")}.`);
}

function filtered(name: string): Property {
  const property = propertyNamed(name);
  if (!property.suffixes && name !== "label") return property;
  throw new InputError(`Objects cannot be filtered by ${name}. Choose a size, a shape or an intensity.`);
}

function spacingIn(grid: Grid, units: Measuring["units"]): Vec3 {
  if (units === "voxel") return [1, 1, 1];
  if (units !== "um" && units !== "mm") throw new InputError(`The units are voxel, um or mm, not "${units}".`);
  const [x, y, z] = spacingOf(grid).map((side) => (units === "um" ? 1000 * side : side));
  return [x, y, z];
}

/** Filters objects, and turns them into rows of numbers. */
export class Tabulator {
  readonly columns: Readonly<Record<string, ColumnType>>;
  readonly width: number;
  readonly needs: Needs;
  readonly spacing: Vec3;
  readonly hasFilters: boolean;
  /** No object of fewer voxels passes the filters. */
  readonly minArea: number;
  private readonly properties: readonly Property[];
  private readonly tests: readonly (() => boolean)[];
  private readonly labelColumns: readonly string[];
  private readonly object: Measured;

  constructor(grid: Grid, { outputs, filters = [], units = "voxel", split }: Measuring) {
    const rank = ({ needs }: Property): number => NEEDS.indexOf(needs);
    const columns = outputs.flatMap(([property, name]) => {
      const { kind, suffixes = [""] } = propertyNamed(property);
      const type: ColumnType = kind === "whole" || (kind === "volume" && units === "voxel") ? "integer" : "double";
      return suffixes.map((suffix) => [name + suffix, type] as const);
    });
    const repeated = columns.find(([name], at) => columns.findIndex(([other]) => other === name) < at);
    if (repeated) throw new InputError(`Two properties would make the column "${repeated[0]}". Rename one of them.`);
    const limits = filters.map(([name, operator, value]) => ({
      property: filtered(name),
      compare: COMPARISONS[operator],
      value,
    }));
    this.columns = Object.fromEntries(columns);
    this.width = columns.length;
    this.properties = outputs.map(([property]) => propertyNamed(property));
    this.labelColumns = outputs.filter(([property]) => property === "label").map(([, name]) => name);
    this.spacing = spacingIn(grid, units);
    this.object = { affine: grid.affine, voxelVolumeMm: voxelVolumeOf(grid), spacing: this.spacing } as Measured;
    this.hasFilters = filters.length > 0;
    this.minArea = fewestVoxels(filters, { num_pixels: 1, area: product(this.spacing), volume: voxelVolumeOf(grid) });
    // The cheap tests go first, and spare most of the costly ones.
    this.tests = limits
      .sort((a, b) => rank(a.property) - rank(b.property))
      .map(
        ({ property, compare, value }) =>
          () =>
            compare(property.of(this.object) as number, value),
      );
    const used = [...this.properties, ...limits.map(({ property }) => property)];
    this.needs = split ? "values" : NEEDS[Math.max(0, ...used.map(rank))];
  }

  passes(sums: Float64Array, at: number, shape?: Shape): boolean {
    this.turnTo(sums, at, shape);
    return this.tests.every((test) => test());
  }

  /** `cells` holds one row after another. */
  write(cells: Float64Array, row: number, sums: Float64Array, at: number, shape?: Shape): void {
    this.turnTo(sums, at, shape);
    let cell = row * this.width;
    for (const property of this.properties) {
      const value = property.of(this.object);
      if (typeof value === "number") cells[cell++] = value;
      else for (let part = 0; part < value.length; part++) cells[cell++] = value[part];
    }
  }

  batchOf(cells: Float64Array, firstRow: number): Batch {
    const { width } = this;
    const entries = Object.keys(this.columns).map((name, at) => {
      const column = new Float64Array(cells.length / width);
      const isLabel = this.labelColumns.includes(name);
      for (let row = 0; row < column.length; row++)
        column[row] = isLabel ? firstRow + row + 1 : cells[row * width + at];
      return [name, column];
    });
    return Object.fromEntries(entries);
  }

  private turnTo(sums: Float64Array, at: number, shape: Shape | undefined): void {
    this.object.sums = sums;
    this.object.at = at;
    this.object.shape = shape as Shape;
  }
}
