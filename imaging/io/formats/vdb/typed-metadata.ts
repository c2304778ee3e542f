// Apart from the code that reads and writes it, so that the package's types need none of Node's.

/** A value with its OpenVDB type. */
export type TypedValue =
  | readonly ["string", string]
  | readonly ["bool", boolean]
  | readonly ["int32" | "int64" | "float" | "double", number]
  | readonly ["vec3i", readonly number[]];

export type TypedMetadata = Readonly<Record<string, TypedValue | undefined>>;
