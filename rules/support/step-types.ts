// How the compiler holds a rule to the inputs, outputs and params of its step.
import type { JobOf, StepName } from "../../steps/index.js";
import type { FileName } from "./file-name.js";

type Declared<Path, File> = Path extends string ? File : Path extends readonly string[] ? readonly File[] : Path;
type DeclaredFiles<Paths, File> = { readonly [Name in keyof Paths]: Declared<Paths[Name], File> };
type DeepReadonly<Value> = { readonly [Key in keyof Value]: DeepReadonly<Value[Key]> };
type KeysOf<Union> = Union extends unknown ? keyof Union : never;

/** An input is a path, or a name that the job's own wildcards fill. */
export type Inputs<Step extends StepName> = DeclaredFiles<JobOf<Step>["input"], string | FileName>;
export type Outputs<Step extends StepName> = DeclaredFiles<JobOf<Step>["output"], FileName>;
export type Params<Step extends StepName> = DeepReadonly<JobOf<Step>["params"]>;

/**
 * Refuses keys that `Wanted` lacks. Without it, renaming an optional key in a step would go unnoticed. A helper that
 * returns one of a step's types must spell out its keys for the same reason, as the compiler checks no spread for extras.
 */
export type Exactly<Given, Wanted> = Given & {
  readonly [Key in Exclude<KeysOf<Given>, KeysOf<Wanted>>]?: { theStepHasNoKey: Key };
};

/** A rule gives an input or params exactly when its step takes them. */
export type Needed<Step extends StepName, Part extends "input" | "params"> = unknown extends JobOf<Step>[Part]
  ? { readonly [Key in Part]?: never }
  : { readonly [Key in Part]: unknown };
