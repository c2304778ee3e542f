import { basename } from "node:path";
import type { Storage } from "../config/exports.js";
import type { Rule } from "../runner/index.js";
import { step } from "./step.js";

type Files = NonNullable<Rule["output"]>;
type File = Exclude<Files[string], readonly unknown[] | undefined>;

const STORE = /^(?!work\/)(.*_desc-[^/]*_(?:mask|dist))\.ome\.zarr$/;

function pathOf(file: File): string {
  return typeof file === "string" ? file : file.path;
}

function renamed(files: Files, { extension }: Storage): Files {
  const rename = (file: File): File => {
    const path = pathOf(file).replace(STORE, `$1.${extension}`);
    if (path === pathOf(file)) return file;
    return typeof file === "string" ? path : { ...file, path, directory: false };
  };
  const entries = Object.entries(files);
  return Object.fromEntries(
    entries.map(([name, own]) => [name, Array.isArray(own) ? own.map(rename) : own && rename(own as File)]),
  );
}

function stored(rule: Rule, storage: Storage): Rule {
  const { input = {}, output = {}, params } = rule;
  const own: Rule = {
    ...rule,
    input: typeof input === "function" ? (...asked) => renamed(input(...asked), storage) : renamed(input, storage),
    output: rule.output && renamed(output, storage),
  };
  const isStore = (file: Files[string]): boolean => !!file && !Array.isArray(file) && STORE.test(pathOf(file as File));
  const stores = Object.keys(output).filter((name) => isStore(output[name]));
  if (stores.length === 0) return own;
  const inner = { step: basename(String(rule.step), ".js"), version: rule.version };
  return {
    ...own,
    params: (...asked: unknown[]) => ({
      ...{ inner, stores, chunk: storage.chunk, shard: storage.shard },
      params: typeof params === "function" ? params(...asked) : params,
    }),
    ...step("shared/store-masks", 1),
  };
}

/** Gives masks the extension, chunks and shards that were asked for, in every rule that writes or reads one. */
export function withStorage(rules: readonly Rule[], storage: Storage): readonly Rule[] {
  const isPlain = storage.extension === "ome.zarr" && !storage.chunk;
  return isPlain ? rules : rules.map((rule) => stored(rule, storage));
}
