import { relative, sep } from "node:path";
import { isRemote } from "../../imaging/io/paths.js";
import type { Provenance } from "../../steps/input/describe-dataset.js";
import type { DatasetFolder } from "../dataset/folder.js";
import { spimflowVersion } from "../version.js";

/** Nothing rests on the dataset's description, so one that is absent or broken only goes unquoted. */
async function descriptionOf(dataset: DatasetFolder): Promise<Record<string, unknown>> {
  try {
    return JSON.parse(await dataset.readText("dataset_description.json")) ?? {};
  } catch {
    return {};
  }
}

/** An address loses any login or token that it holds. */
function linkTo(root: string, out: string): string {
  if (!isRemote(root)) return relative(out, root).split(sep).map(encodeURIComponent).join("/");
  const { protocol, host, pathname } = new URL(root);
  return `${protocol}//${host}${pathname}`;
}

export async function provenanceOf(dataset: DatasetFolder, out: string): Promise<Provenance> {
  const { Name, DatasetDOI } = await descriptionOf(dataset);
  const [name, doi] = [Name, DatasetDOI].map((value) => (typeof value === "string" && value ? value : undefined));
  return { version: spimflowVersion(), link: linkTo(dataset.root, out), name, doi };
}
