/** What JSON and YAML call an object or a mapping: neither a list nor null. */
export function isMapping(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** Sets a nested key, making the mappings above it where they are missing. */
export function setByPath(target: Record<string, unknown>, [key, ...rest]: readonly string[], value: unknown): void {
  if (rest.length === 0) {
    target[key] = value;
    return;
  }
  if (!Object.hasOwn(target, key) || !isMapping(target[key])) target[key] = {};
  setByPath(target[key] as Record<string, unknown>, rest, value);
}
