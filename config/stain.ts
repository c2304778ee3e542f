import type { Layers } from "./layers.js";
import { requireOrderedLimits, resolveExclusion } from "./objects.js";
import { withoutCleaning } from "./seg-method.js";
import { resolveSegmentation } from "./segmentation.js";
import { resolveTracing } from "./tracing.js";
import type { StainSettings } from "./types.js";

/** Adds to a stain's segmentation what only a run has. */
export function resolveStain(layers: Layers, name: string, warn: (text: string) => void): StainSettings {
  const lookup = layers.lookupFor(name);
  const { removeEdgeObjects, ...segmentation } = resolveSegmentation(layers, name);
  const chosen = lookup("seg_method").value;
  const threshold = layers.find("stain_defaults", name, "seg_threshold");
  if (threshold && ![chosen].flat().map(withoutCleaning).includes("threshold")) {
    warn(
      `${threshold.origin}: the seg_threshold of ${name} is not used, because its seg_method is ${chosen}. ` +
        "Set seg_method: threshold to use it.",
    );
  }
  requireOrderedLimits(lookup);
  // The keys' order is that of the stored summaries.
  return {
    name,
    ...segmentation,
    exclusionMasks: resolveExclusion(lookup),
    tracing: resolveTracing(layers, name),
    removeEdgeObjects,
    correctsOffset: lookup("correct_channel_offset").value,
  };
}
