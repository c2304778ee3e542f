import type { Wildcards } from "../runner/index.js";
import type { ScanInput } from "../steps/shared/scan.js";
import type { TemplateFiles } from "../steps/shared/template.js";
import { FILES, fileOf } from "./files.js";
import { type Channel, registeredOf, type SegmentedChannel, type Study } from "./study.js";

// Inputs that several rules share.

export function scanInput({ config }: Study, { path, wildcards }: Channel): ScanInput {
  return { scan: path, orientation: config.orientation === "auto" ? fileOf(FILES.orientation, wildcards) : undefined };
}

export function templateInput({ config: { template } }: Study, { ownTemplate }: Channel): TemplateFiles {
  return { anat: template.anat, templateMask: template.mask, stainAnat: ownTemplate };
}

/** The small image and the brain mask of the channel that a scan is registered by. */
export function sampleInput(study: Study, asked: Wildcards): { small: string; brainMask: string } {
  const { wildcards } = registeredOf(study, asked);
  return { small: fileOf(FILES.small, wildcards), brainMask: fileOf(FILES.brainMask, wildcards) };
}

/** A stain's measured offset, where it is to be corrected. */
export function offsetInput(study: Study, channel: Channel | SegmentedChannel): { offset: string | undefined } {
  const isWanted =
    "settings" in channel && channel.settings.correctsOffset && channel !== registeredOf(study, channel.wildcards);
  return { offset: isWanted ? fileOf(FILES.offset, channel.wildcards) : undefined };
}
