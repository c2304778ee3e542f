import type { Layers, Lookup } from "./layers.js";
import { requireOrderedLimits, resolveExclusion, resolveFitting, resolveObjects } from "./objects.js";
import { type NamedMethod, needs, parseSegMethod, withoutCleaning } from "./seg-method.js";
import { resolveModel } from "./seg-model.js";
import { resolveTracing } from "./tracing.js";
import type { Correction, SegmentationSettings, StainSettings } from "./types.js";

function resolveCorrection(lookup: Lookup): Correction {
  const method = lookup("correction_method").value;
  if (method === "none") return { method };
  if (method === "gaussian") return { method, sigmaMm: lookup("correction_gaussian_sigma")?.value };
  return {
    method,
    splineSpacingMm: lookup("correction_n4_spline_spacing")?.value,
    iterations: lookup("correction_n4_iters")?.value,
  };
}

/** A method that is repeated counts once, however it is spelt. */
function resolveMethods(lookup: Lookup, origin: string): NamedMethod[] {
  const methods = [lookup("seg_method").value].flat().map((text) => parseSegMethod(text, lookup, origin));
  return [...new Map(methods.map((method) => [method.desc, method])).values()];
}

/**
 * Resolves a stain's settings, or without a stain those of the top level, which is where flags put theirs.
 * It keeps only what takes effect, so that editing an unused key reruns nothing.
 */
export function resolveSegmentation(layers: Layers, stain?: string): SegmentationSettings {
  const lookup = layers.lookupFor(stain);
  const origin = lookup("seg_method").origin + (stain === undefined ? "" : ` (${stain})`);
  const named = resolveMethods(lookup, origin);
  const methods = named.map(({ method }) => method);
  return {
    ...named[0],
    furtherMethods: named.length > 1 ? named.slice(1) : undefined,
    fitting: methods.some((method) => needs(method, "histogram")) ? resolveFitting(lookup) : undefined,
    model: resolveModel(methods, lookup, origin),
    correction: resolveCorrection(lookup),
    minArea: lookup("regionprop_filters", "min_area").value,
    objects: resolveObjects(lookup),
    removeEdgeObjects: lookup("remove_edge_objects").value,
  };
}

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
