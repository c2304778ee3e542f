// Assignability overlooks an optional property that is gone, so the members of each type are also listed and compared.

type Opaque = ArrayBufferView | ArrayBufferLike | URL | AbortSignal | Date | RegExp | Error;

type Kind<T> = T extends string
  ? string extends T
    ? "string"
    : `"${T}"`
  : T extends number
    ? "number"
    : T extends boolean
      ? "boolean"
      : never;

type Keyed<T, Path extends string, Depth extends unknown[]> = {
  [Key in keyof T & string]-?:
    | `${Path}.${string extends Key ? "*" : Key}`
    | Members<T[Key], `${Path}.${string extends Key ? "*" : Key}`, [...Depth, 0]>;
}[keyof T & string];

/** The path of all that a type reaches, as in `openVolume(0).path: string`. A parameter goes by its position. */
type Members<T, Path extends string, Depth extends unknown[] = []> = Depth["length"] extends 7
  ? never
  : T extends string | number | boolean
    ? `${Path}: ${Kind<T>}`
    : T extends Opaque
      ? never
      : T extends (...args: infer Args) => infer Result
        ? Arguments<Args, Path, Depth> | Members<Awaited<Result>, `${Path}()`, [...Depth, 0]>
        : T extends Iterable<infer Item> | AsyncIterable<infer Item>
          ? Members<Item, `${Path}[]`, [...Depth, 0]>
          : T extends object
            ? Keyed<T, Path, Depth>
            : never;

type Arguments<Args, Path extends string, Depth extends unknown[]> = {
  [At in keyof Args & `${number}`]: `${Path}(${At})` | Members<Args[At], `${Path}(${At})`, [...Depth, 0]>;
}[keyof Args & `${number}`];

export type Lost<Released, Now, Name extends string> = Exclude<Members<Released, Name>, Members<Now, Name>>;

/** The compiler's complaint about this names what was lost. */
export type Nothing<T extends never> = T;
