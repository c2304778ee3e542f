import type { Layers, Lookup } from "./layers.js";
import { resolveExclusion, resolveFitting, resolveObjects } from "./objects.js";
import { type NamedMethod, needs, parseSegMethod, withoutCleaning } from "./seg-method.js";
import { resolveModel } from "./seg-model.js";
import { resolveTracing } from "./tracing.js";
import type { Correction, StainSettings } from "./types.js";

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

/** Keeps only what takes effect, so that editing an unused key reruns nothing. */
export function resolveStain(layers: Layers, name: string, warn: (text: string) => void): StainSettings {
  const lookup = layers.lookupFor(name);
  const chosen = lookup("seg_method");
  const methods = resolveMethods(lookup, `${chosen.origin} (${name})`);
  const ownThreshold = layers.find("stain_defaults", name, "seg_threshold");
  if (ownThreshold && ![chosen.value].flat().map(withoutCleaning).includes("threshold")) {
    warn(
      `${ownThreshold.origin}: the seg_threshold of ${name} is not used, because its seg_method is ${chosen.value}. ` +
        "Set seg_method: threshold to use it.",
    );
  }
  return {
    name,
    ...methods[0],
    furtherMethods: methods.length > 1 ? methods.slice(1) : undefined,
    fitting: methods.some(({ method }) => needs(method, "histogram")) ? resolveFitting(lookup) : undefined,
    model: resolveModel(
      methods.map(({ method }) => method),
      lookup,
      `${chosen.origin} (${name})`,
    ),
    correction: resolveCorrection(lookup),
    minArea: lookup("regionprop_filters", "min_area").value,
    objects: resolveObjects(lookup),
    exclusionMasks: resolveExclusion(lookup),
    tracing: resolveTracing(layers, name),
    removeEdgeObjects: lookup("remove_edge_objects").value,
    correctsOffset: lookup("correct_channel_offset").value,
  };
}
