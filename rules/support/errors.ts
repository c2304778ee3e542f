/** A file or a rule was asked for that this dataset and config do not give. */
export class TargetError extends Error {
  override readonly name: string = "TargetError";
  readonly expected: boolean = true;
}
