import { createHash } from "node:crypto";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";

/** The start of each table's SHA-256, by its path below `folder`. */
export function tableHashes(folder: string): Record<string, string> {
  const tables = readdirSync(folder, { recursive: true, encoding: "utf8" }).filter((path) =>
    /\.(tsv|parquet)$/.test(path),
  );
  const hashOf = (path: string) =>
    createHash("sha256")
      .update(readFileSync(join(folder, path)))
      .digest("hex");
  return Object.fromEntries(tables.sort().map((path) => [path.replaceAll("\\", "/"), hashOf(path).slice(0, 16)]));
}
