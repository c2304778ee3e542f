/** A fault in the user's files or options. The message names the file, the cause and what to do. */
export class InputError extends Error {
  override readonly name: string = "InputError";
  /** Tells the command line and the job runner to show the message without a stack. */
  readonly expected: boolean = true;
}

/** Tells the user of something that does not stop the work. */
export type Warn = (text: string) => void;

/** Code that has no job to warn through uses this. Names from users' files must not steer the terminal. */
export function warnOnStderr(text: string): void {
  console.error(`Warning: ${text.replace(/\p{Cc}/gu, "\ufffd")}`);
}
