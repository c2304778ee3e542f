// An image's path may also be an address on a server, or a pattern that matches many files.
import { basename } from "node:path";

export function isRemote(path: string): boolean {
  return /^(https?|s3):\/\//i.test(path);
}

/** The query of an address may hold a token, so it is cut from whatever is stored or passed on. */
export function withoutQuery(path: string): string {
  return isRemote(path) ? path.replace(/\?.*/, "") : path;
}

export function isPattern(path: string): boolean {
  return /[*?]|\[.+\]/.test(basename(path));
}
