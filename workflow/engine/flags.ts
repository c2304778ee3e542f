import type { ContainerRuntime } from "../../runner/executors/executor.js";
import type { Trigger } from "../../runner/plan/fingerprint.js";
import type { BudgetOptions, GeometryOptions } from "../options.js";

export interface ContainerFlags {
  readonly container?: ContainerRuntime;
  readonly containerImage?: string;
}

/** The flags that say which workflow is meant. */
export interface WorkflowFlags extends GeometryOptions, ContainerFlags {
  readonly workflow?: string;
  readonly snakefile?: string;
  readonly directory?: string;
  readonly configfile?: readonly string[];
  readonly config?: readonly string[];
  readonly target?: readonly string[];
}

/** Every flag of `wf run`, as parsed. `wf dag` has some of them. */
export interface EngineFlags extends WorkflowFlags, BudgetOptions {
  readonly profile?: string;
  readonly force?: boolean;
  readonly forceall?: boolean;
  /** True when it is given without a name. */
  readonly forcerun?: readonly string[] | true;
  readonly until?: readonly string[];
  readonly omitFrom?: readonly string[];
  readonly rerunTriggers?: readonly Trigger[];
  readonly deepCheck?: boolean;
  readonly touch?: boolean;
  readonly dryRun?: boolean;
  readonly executor?: "local" | "redis" | "slurm";
  /** It may hold a password, so it is never shown or stored. */
  readonly redis?: string;
  readonly partition?: string;
  readonly account?: string;
  readonly localRules?: readonly string[];
  /** In minutes. */
  readonly localUnder?: number;
  readonly jobs?: number;
  readonly resources?: readonly string[];
  readonly defaultResources?: readonly string[];
  readonly setResources?: readonly string[];
  readonly setThreads?: readonly string[];
  readonly prioritize?: readonly string[];
  readonly keepGoing?: boolean;
  readonly retries?: number;
  readonly latencyWait?: number;
  readonly notemp?: boolean;
  readonly keepIncomplete?: boolean;
  readonly unlock?: boolean;
  readonly printshellcmds?: boolean;
  readonly quiet?: boolean;
  readonly listRules?: boolean;
  readonly summary?: boolean;
  readonly events?: string;
}

/** -C takes every word up to the next flag, but those after its settings are meant as arguments. */
export function settingCount(words: readonly string[]): number {
  return words.findLastIndex((word) => word.includes("=")) + 1 || words.length;
}
