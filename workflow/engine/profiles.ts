import { homedir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { WorkflowError } from "../../runner/errors.js";
import { isFile } from "../../runner/state/disk.js";
import type { EngineFlags } from "./flags.js";

/** Flags whose words add up across profiles and the command line; of two words on one name, the later wins. */
const ADDITIVE = ["resources", "defaultResources", "setResources", "setThreads", "configfile", "config"] as const;

function findProfile(name: string): string {
  const personal = join(process.env.XDG_CONFIG_HOME || join(homedir(), ".config"), "spimflow", name);
  const places = [resolve(name), resolve(name, "config.yaml"), `${personal}.yaml`, join(personal, "config.yaml")];
  const file = places.find(isFile);
  if (!file) throw new WorkflowError(`There is no profile ${name}. It was looked for as:\n  ${places.join("\n  ")}`);
  return file;
}

function layered(lower: EngineFlags, upper: EngineFlags): EngineFlags {
  const lists = ADDITIVE.map((name) => [name, [...(lower[name] ?? []), ...(upper[name] ?? [])]]);
  return { ...lower, ...upper, ...Object.fromEntries(lists) };
}

/** The command line, over the profile beside the workflow file, over the one that `--profile` names. */
export async function withProfiles(flags: EngineFlags): Promise<EngineFlags> {
  const name = flags.profile ?? process.env.SPIMFLOW_PROFILE;
  const workflow = flags.workflow ?? flags.snakefile;
  const beside = workflow === undefined ? [] : [resolve(dirname(workflow), "profiles", "default", "config.yaml")];
  const files = [...(name ? [findProfile(name)] : []), ...beside.filter(isFile)];
  if (files.length === 0) return flags;
  const { readProfile } = await import("./profile-file.js");
  return [...files.map(readProfile), flags].reduce(layered);
}
