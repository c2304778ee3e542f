import { expand, type Wildcards } from "../../runner/index.js";

/** A scan, a stain, or anything else whose wildcards fill the name of a file. */
export interface Place {
  readonly wildcards: Wildcards;
}

/** Later values win. Spreading the two into one literal takes V8 several times as long, which a large plan notices. */
export function merged(earlier: Wildcards, later: Wildcards): Wildcards {
  return Object.assign({}, earlier, later);
}

/** The config chooses how masks are stored, and so how their names end. */
export const MASK_ENDING = "{maskending}";

interface Marks {
  readonly isFolder?: boolean;
  /** The file is removed once every job that reads it is done. */
  readonly isTemporary?: boolean;
}

/** The name of a kind of file in the output folder. Unlike a path, it has wildcards still to be filled. */
export class FileName {
  constructor(
    readonly pattern: string,
    readonly marks: Marks = {},
  ) {}

  path(wildcards: Wildcards = {}): string {
    return expand(this.pattern, wildcards)[0];
  }

  of({ wildcards }: Place): string {
    return this.path(wildcards);
  }

  ofEach(places: readonly Place[]): string[] {
    return places.map((place) => this.of(place));
  }

  /** A name for each combination of the values. The other wildcards stay open. */
  each(values: Readonly<Record<string, readonly string[]>>): FileName[] {
    return expand(this.pattern, values, { allowMissing: true }).map((pattern) => new FileName(pattern, this.marks));
  }
}

/** A table with the JSON sidecar that describes its columns. */
export interface Table {
  readonly table: FileName;
  readonly sidecar: FileName;
}

export function file(pattern: string): FileName {
  return new FileName(pattern);
}

export function folder(pattern: string): FileName {
  return new FileName(pattern, { isFolder: true });
}

export function temporary({ pattern, marks }: FileName): FileName {
  return new FileName(pattern, { ...marks, isTemporary: true });
}

export function tsv(stem: string): Table {
  return { table: file(`${stem}.tsv`), sidecar: file(`${stem}.json`) };
}

export function parquet(stem: string): Table {
  return { table: file(`${stem}.parquet`), sidecar: file(`${stem}.json`) };
}

/** A page with the figures that it shows, as JSON. */
export function page(stem: string): { readonly page: FileName; readonly summary: FileName } {
  return { page: file(`${stem}.html`), summary: file(`${stem}.json`) };
}

export function patches(stem: string): { readonly patches: FileName; readonly sidecar: FileName } {
  return { patches: folder(`${stem}.patches`), sidecar: file(`${stem}.json`) };
}

/** The keys of each item's files end in the item's place in the list: `runs_0`, `runs_1`. */
export type Numbered<Files> = { readonly [Name in keyof Files & string as `${Name}_${number}`]: Files[Name] };

export function numbered<Files extends object>(items: readonly Files[]): Numbered<Files> {
  const entries = items.flatMap((files, at) => Object.entries(files).map(([name, path]) => [`${name}_${at}`, path]));
  return Object.fromEntries(entries);
}
