import { readFileSync } from "node:fs";
import { join } from "node:path";
import { writeStore } from "../support/stores.js";
import type { Build } from "./build.js";

export async function flagsOf(build: Build) {
  const env = { NODE_OPTIONS: `--import ${new URL("list-commands.js", import.meta.url)}` };
  return String((await build.wf([], { env })).stdout).split("\n");
}

/** Each key by its path, with the types and the choices that it takes. */
export function configKeysOf({ root }: Build) {
  const schema = JSON.parse(readFileSync(join(root, "schemas", "config.schema.json"), "utf8"));
  function factsOf(node, path: string): string[] {
    if (typeof node !== "object") return [];
    const referred = node.$ref?.split("/").reduce((at, key) => (key === "#" ? schema : at[key]), schema);
    const alternatives = [referred, node.allOf, node.anyOf, node.oneOf, node.then, node.else].flat();
    const types = [node.type ?? []].flat().flatMap((type) => (type === "number" ? [type, "integer"] : type));
    const choices = (node.enum ?? [node.const ?? []].flat()).map((choice) => `=${choice}`);
    const inner = Object.entries({ ...node.properties, "*": node.additionalProperties });
    return [
      ...[...types, ...choices].map((word) => `${path} ${word}`),
      ...alternatives.flatMap((other) => factsOf(other, path)),
      ...[node.items].flat().flatMap((item) => factsOf(item, `${path}[]`)),
      ...inner.flatMap(([key, own]) => factsOf(own, `${path}.${key}`)),
    ];
  }
  return factsOf(schema, "config");
}

function keysOf(value, path: string): string[] {
  if (Array.isArray(value)) return value.flatMap((item) => keysOf(item, `${path}[]`));
  if (!(value instanceof Object)) return [`${path} ${typeof value}`];
  return Object.entries(value).flatMap(([key, own]) => keysOf(own, `${path}.${key}`));
}

/** Only a VDB file has `metadata`, so one is looked at too. */
export async function infoKeysOf(build: Build, folder: string) {
  const store = { size: [2, 2, 2], spacing: [1, 1, 1], channels: [new Uint8Array(8).fill(1)], names: ["A"] };
  const [zarr, vdb] = [writeStore(join(folder, "ones.ome.zarr"), store), join(folder, "ones.vdb")];
  await build.wf(["convert", zarr, vdb, "--bg-thresh", "0"]);
  const keys = [];
  for (const path of [zarr, vdb]) {
    keys.push(...keysOf(JSON.parse(String((await build.wf(["info", path, "--json"])).stdout)), "info"));
  }
  return keys;
}
