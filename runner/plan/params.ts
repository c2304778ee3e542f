import { isMapping } from "../../schemas/mapping.js";
import { WorkflowError } from "../errors.js";

/** Anything deeper is left to JSON itself, which can tell a cycle. */
const MAX_COPIED_DEPTH = 64;
const LOSSY_TYPES = [Map, Set, RegExp, Promise] as const;

function throughJson(value: unknown, ownKey: string): unknown {
  const text = JSON.stringify({ [ownKey]: value }, (key, inner: unknown) => {
    const isLossy = typeof inner === "number" ? !Number.isFinite(inner) : typeof inner === "function";
    if (isLossy || LOSSY_TYPES.some((type) => inner instanceof type)) {
      throw new WorkflowError(`${key ? `"${key}"` : "The result"} is ${String(inner)}, which JSON cannot hold.`);
    }
    return inner;
  });
  return Object.values(JSON.parse(text))[0];
}

/** Gives what `throughJson` would. Plain data is copied directly, which is several times faster and shares its text. */
function copyOf(value: unknown, key: string, depth: number): unknown {
  if (typeof value === "string" || typeof value === "boolean" || value === undefined || value === null) return value;
  // Adding 0 turns -0 into 0.
  if (typeof value === "number" && Number.isFinite(value)) return value + 0;
  if (typeof value !== "object" || "toJSON" in value || depth > MAX_COPIED_DEPTH) return throughJson(value, key);
  if (Array.isArray(value)) {
    const items: unknown[] = [];
    for (let at = 0; at < value.length; at++) items.push(copyOf(value[at], String(at), depth + 1) ?? null);
    return items;
  }
  if (Object.getPrototypeOf(value) !== Object.prototype || Object.hasOwn(value, "__proto__")) {
    return throughJson(value, key);
  }
  const copy: Record<string, unknown> = {};
  for (const name of Object.keys(value)) {
    const inner = copyOf((value as Record<string, unknown>)[name], name, depth + 1);
    if (inner !== undefined) copy[name] = inner;
  }
  return copy;
}

/** Params as they will come back from the journal. What JSON would silently lose is refused. */
export function asJson(params: unknown): unknown {
  const copy = copyOf(params, "", 0);
  return isMapping(copy) && Object.keys(copy).length === 0 ? undefined : copy;
}
