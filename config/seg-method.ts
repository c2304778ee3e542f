// The segmentation methods as users write them, and what each asks of the rules. imaging/detection/methods.ts runs them.
import { ConfigError } from "./errors.js";
import type { Lookup } from "./layers.js";
import type { ModelSettings } from "./segmentation.js";

/** A method with the settings that are its alone. It goes into jobs' params, so it holds only what takes effect. */
export type SegMethod =
  | { readonly kind: "fixed"; readonly threshold: number }
  /** The threshold is the `index`-th of `classes` − 1, counting from 1. */
  | { readonly kind: "otsu"; readonly classes: number; readonly index: number }
  | { readonly kind: "gmm"; readonly components: number; readonly deviations: number }
  | { readonly kind: "classifier" }
  | { readonly kind: "onnx" };

/** One of the ways in which a stain is segmented. */
export interface NamedMethod {
  /** The label in file names: `th300`, `otsu+k3i2+cleaned`. */
  readonly desc: string;
  readonly method: SegMethod;
  /** Whether objects that fill little of their bounding box are dropped. */
  readonly cleaned?: boolean;
}

/** What earlier jobs must make of a scan before a method can find its objects. */
export type Need = "nothing" | "histogram" | "model";

/** A method's share of the params of the jobs that find objects. */
export interface MethodParams {
  /** What a voxel must exceed. A fitted threshold is an input instead. */
  readonly threshold?: number;
  /** The method is left out where applying the threshold is all that remains to do. */
  readonly method?: SegMethod;
}

/** Where a method was written. */
interface Source {
  /** The place that messages start with. */
  readonly origin: string;
  /** The place, and the method as it was written. */
  readonly quoted: string;
  /** It finds the stain's other settings. */
  readonly lookup: Lookup;
}

interface Spelling<Method> {
  /** Help and errors show this name, with a capital for each number. */
  readonly name: string;
  readonly example?: string;
  /** It matches the whole text, and has a group for each number. */
  readonly pattern: RegExp;
  parse(numbers: readonly number[], source: Source): Method;
}

interface Entry<Method, Needs extends Need> {
  readonly needs: Needs;
  readonly spellings: readonly Spelling<Method>[];
  /** The label starts as one of the spellings does. */
  label(method: Method): string;
  params(
    method: Method,
    model: ModelSettings | undefined,
  ): MethodParams & (Needs extends "histogram" ? unknown : { threshold: number });
}

const MAX_CLASSES = 32;
const MAX_GAUSSIANS = 10;
const CLEANED = "+cleaned";

function fromLabel(text: string): number {
  return Number(text.replace("p", ".").replace("m", "-"));
}

/** File names can hold neither a point nor a minus sign. */
function toLabel(value: number): string {
  return String(value).replace(".", "p").replaceAll("-", "m").replace("+", "");
}

function modelEntry<Kind extends string>(kind: Kind): Entry<{ readonly kind: Kind }, "model"> {
  return {
    needs: "model",
    spellings: [{ name: kind, pattern: new RegExp(kind), parse: () => ({ kind }) }],
    label: () => kind,
    params: (_, model) => ({ threshold: (model as ModelSettings).threshold }),
  };
}

const METHODS = {
  fixed: {
    needs: "nothing",
    spellings: [
      {
        name: "threshold",
        pattern: /threshold/,
        parse(_, { origin, lookup }) {
          const setting = lookup("seg_threshold");
          if (setting) return { kind: "fixed", threshold: setting.value };
          throw new ConfigError(
            `${origin}: the method "threshold" needs a seg_threshold. Set one, or write the method as th300 for 300.`,
          );
        },
      },
      {
        name: "thN",
        example: "th300",
        pattern: /th(\d{1,15}(?:[.p]\d+)?)/,
        parse: ([threshold]) => ({ kind: "fixed", threshold }),
      },
    ],
    label: ({ threshold }) => `th${toLabel(threshold)}`,
    params: ({ threshold }) => ({ threshold }),
  },
  otsu: {
    needs: "histogram",
    spellings: [
      {
        name: "otsu+kKiI",
        example: "otsu+k3i2",
        pattern: /otsu\+k(\d+)i(\d+)/,
        parse([classes, index], { quoted }) {
          if (classes < 2 || classes > MAX_CLASSES) {
            throw new ConfigError(`${quoted} asks for ${classes} classes. Choose from 2 to ${MAX_CLASSES}.`);
          }
          if (index >= 1 && index < classes) return { kind: "otsu", classes, index };
          throw new ConfigError(
            `${quoted} asks for threshold ${index}, but ${classes} classes have thresholds 1 to ${classes - 1}.`,
          );
        },
      },
    ],
    label: ({ classes, index }) => `otsu+k${classes}i${index}`,
    params: () => ({}),
  },
  gmm: {
    needs: "histogram",
    spellings: [
      {
        name: "gmm+nNkK",
        example: "gmm+n3k1",
        pattern: /gmm\+n(\d+)k([m-]?\d{1,4}(?:[.p]\d+)?)/,
        parse([components, deviations], { quoted }) {
          if (components >= 1 && components <= MAX_GAUSSIANS) return { kind: "gmm", components, deviations };
          throw new ConfigError(`${quoted} asks for ${components} Gaussians. Choose from 1 to ${MAX_GAUSSIANS}.`);
        },
      },
    ],
    label: ({ components, deviations }) => `gmm+n${components}k${toLabel(deviations)}`,
    params: () => ({}),
  },
  classifier: modelEntry("classifier"),
  onnx: modelEntry("onnx"),
} satisfies { [Method in SegMethod as Method["kind"]]: { [Needs in Need]: Entry<Method, Needs> }[Need] };

export type NeedByKind = { [Kind in SegMethod["kind"]]: (typeof METHODS)[Kind]["needs"] };

export type MethodNeeding<Wanted extends Need> = {
  [Method in SegMethod as Method["kind"]]: NeedByKind[Method["kind"]] extends Wanted ? Method : never;
}[SegMethod["kind"]];

const ENTRIES: Readonly<Record<SegMethod["kind"], Entry<SegMethod, Need>>> = METHODS;
const SPELLINGS = Object.values(ENTRIES).flatMap(({ spellings }) => spellings);

/** The pattern that the schema holds `seg_method` to. */
export const METHOD_PATTERN: string = `^(${SPELLINGS.map(({ pattern }) => pattern.source).join("|")})(\\${CLEANED})?$`;

/** Every spelling, as a phrase for help and errors. */
export function listMethods({ withExamples }: { readonly withExamples: boolean }): string {
  const names = SPELLINGS.map(({ name, example }) => (withExamples && example ? `${name} (such as ${example})` : name));
  return `${names.slice(0, -1).join(", ")} or ${names.at(-1)}`;
}

/** A wildcard constraint that tells the labels of the methods with this need from all others, by how they start. */
export function labelsNeeding(need: Need): string {
  const spellings = Object.values(ENTRIES).flatMap((entry) => (entry.needs === need ? entry.spellings : []));
  return `(?:${spellings.map(({ pattern }) => pattern.source.split("(")[0]).join("|")})[^_/]*`;
}

export function needs<Wanted extends Need>(method: SegMethod, need: Wanted): method is MethodNeeding<Wanted> {
  return ENTRIES[method.kind].needs === need;
}

/** The method as a label in file names. */
export function methodLabel(method: SegMethod): string {
  return ENTRIES[method.kind].label(method);
}

export function methodParams({ method, model }: { method: SegMethod; model?: ModelSettings }): MethodParams {
  return ENTRIES[method.kind].params(method, model);
}

export function withoutCleaning(text: string): string {
  return text.endsWith(CLEANED) ? text.slice(0, -CLEANED.length) : text;
}

/** Reads a method, which may end in `+cleaned`. `origin` names the place that said it. */
export function parseSegMethod(text: string, lookup: Lookup, origin: string): NamedMethod {
  const plain = withoutCleaning(text);
  const quoted = `${origin}: "${plain}"`;
  for (const { pattern, parse } of SPELLINGS) {
    const groups = new RegExp(`^${pattern.source}$`).exec(plain)?.slice(1);
    if (!groups) continue;
    const method = parse(groups.map(fromLabel), { origin, quoted, lookup });
    const desc = methodLabel(method);
    return plain === text ? { desc, method } : { desc: desc + CLEANED, method, cleaned: true };
  }
  throw new ConfigError(`${quoted} is not a segmentation method. Use ${listMethods({ withExamples: true })}.`);
}
