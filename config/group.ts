import { ConfigError } from "./errors.js";
import type { Layers } from "./layers.js";

/** A setting, with the place that set it for messages. */
export interface Stated<Value> {
  readonly value: Value;
  readonly origin: string;
}

/** How the group level tests, beyond the one contrast of `contrast_column`. */
export interface GroupStatistics {
  /** The test compares two groups when there is no model. */
  readonly test: "welch" | "mannwhitney";
  readonly model?: Stated<string>;
  readonly pairwise?: Stated<readonly string[]>;
  readonly within?: Stated<readonly string[]>;
  readonly where?: Stated<string>;
  /** Whether scans with a flagged registration are left out. */
  readonly excludesFlagged: boolean;
}

function textOf(layers: Layers, key: "group_stats_model" | "group_stats_where"): Stated<string> | undefined {
  const { value, origin } = layers.find(key) ?? {};
  return origin && value?.trim() ? { value: value.trim(), origin } : undefined;
}

function columnsOf(layers: Layers, key: "group_stats_pairwise" | "group_stats_within"): Stated<string[]> | undefined {
  const { value, origin } = layers.find(key) ?? {};
  return origin && value?.length ? { value: [...new Set([value].flat())], origin } : undefined;
}

export function resolveGroupStatistics(layers: Layers): GroupStatistics {
  const model = textOf(layers, "group_stats_model");
  const chosen = layers.get("group_stats_test");
  const test = chosen.value.toLowerCase() === "welch" ? "welch" : "mannwhitney";
  if (model && test === "mannwhitney") {
    throw new ConfigError(
      `${chosen.origin}: Mann-Whitney compares two groups alone, but there is a group_stats_model (${model.origin}). Keep one of them.`,
    );
  }
  return {
    test,
    model,
    pairwise: columnsOf(layers, "group_stats_pairwise"),
    within: columnsOf(layers, "group_stats_within"),
    where: textOf(layers, "group_stats_where"),
    excludesFlagged: layers.get("group_stats_exclude_flagged").value,
  };
}
