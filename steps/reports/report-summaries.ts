import { createHash } from "node:crypto";
import type { StainSettings } from "../../config/types.js";
import type { StainTotals } from "../../imaging/report/pages/subject-page.js";

export interface TemplateUsed {
  readonly name: string;
  readonly half?: string;
  readonly atlases: readonly string[];
  readonly citation?: string;
}

export interface StitchingUsed {
  readonly registers: boolean;
  readonly method: "blend" | "average" | "max" | "content";
}

/** The JSON beside a scan's page: what ran and what came of it, for the index and for the methods. */
export interface ScanSummary {
  readonly version: 1;
  readonly scan: string;
  readonly software: string;
  /** In µm, at full resolution. */
  readonly voxelSize: readonly number[];
  /** The level that was segmented. */
  readonly level: number;
  readonly template: TemplateUsed;
  /** Of a scan that came in tiles. */
  readonly stitching?: StitchingUsed;
  readonly registeredStain: string;
  readonly score: number;
  readonly poor: boolean;
  readonly stains: readonly (StainTotals & { readonly settings: StainSettings })[];
  /** A PNG in base64. */
  readonly thumbnail: string;
}

/** The JSON beside a group's page, for the index. */
export interface GroupSummary {
  readonly version: 1;
  readonly label: string;
  readonly title: string;
  readonly findings: readonly string[];
  /** The sentences on the tests, for the methods. */
  readonly statistics: string;
  /** Each scan with the `digestOf` its summary, by which the index tells that the page is out of date. */
  readonly scans: readonly (readonly [scan: string, digest: string])[];
  readonly groups: readonly (readonly [subject: string, group: string])[];
}

export function digestOf({ score, stains }: ScanSummary): string {
  return createHash("sha256")
    .update(JSON.stringify([score, stains]))
    .digest("hex")
    .slice(0, 16);
}
