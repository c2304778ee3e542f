// What the reports know of a run. The summaries are stored beside their pages, so their keys must stay.
import { createHash } from "node:crypto";
import type { Method } from "../../detection/methods.js";
import type { TestName } from "../../statistics/regional.js";
import type { StainTotals } from "../pages/subject-page.js";

export type CorrectionUsed =
  | { readonly method: "none" }
  | { readonly method: "gaussian"; readonly sigmaMm?: number }
  | { readonly method: "n4"; readonly splineSpacingMm?: number; readonly iterations?: number };

/** The reports read this part of a stain's settings. A summary stores all that it is given. */
export interface SettingsUsed {
  readonly method: Method;
  readonly fitting?: {
    readonly range?: readonly number[];
    readonly percentileRange?: readonly number[];
    readonly bins?: number;
    readonly binWidth?: number;
    readonly poolsCohort?: boolean;
  };
  readonly model?: { readonly threshold: number };
  readonly correction: CorrectionUsed;
  readonly minArea: number;
  readonly cleaned?: boolean;
  readonly objects?: {
    readonly filters?: Readonly<Record<string, number | readonly (string | number)[]>>;
    readonly units?: string;
    readonly splitTouching?: boolean;
    readonly neckRatio?: number;
  };
  readonly exclusionMasks?: Readonly<Record<string, string>>;
  readonly removeEdgeObjects: boolean;
  readonly correctsOffset: boolean;
}

/** The reports read this part of the sidecar of a contrast's statistics. */
export interface ContrastRecord {
  readonly Contrast: {
    readonly Column: string;
    readonly First: string;
    readonly Second: string;
    /** The stratum's level, by column. */
    readonly Within: Readonly<Record<string, string>>;
  };
  readonly Test: TestName;
  /** The test in words, to follow "were compared by". */
  readonly Method: string;
  readonly Model?: string;
  readonly Where?: string;
  /** What the columns of statistics start with, such as `Abeta+count`. */
  readonly Measures: readonly string[];
  /** The first group and the second, without the animals that were left out. */
  readonly Groups: readonly { readonly Level: string; readonly Subjects: readonly string[] }[];
  /** Every scan that was used. A model also uses scans of other groups. */
  readonly Scans: readonly string[];
  readonly PoorRegistrations: { readonly Scans: readonly string[]; readonly Excluded: boolean };
}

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
  /** The size is in µm, at full resolution. */
  readonly voxelSize: readonly number[];
  /** The level that was segmented. */
  readonly level: number;
  readonly template: TemplateUsed;
  /** Only a scan that came in tiles has this. */
  readonly stitching?: StitchingUsed;
  readonly registeredStain: string;
  readonly score: number;
  readonly poor: boolean;
  readonly stains: readonly (StainTotals & { readonly settings: SettingsUsed })[];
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
  /** Each scan comes with the digest of its summary, by which the index tells that the page is out of date. */
  readonly scans: readonly (readonly [scan: string, digest: string])[];
  readonly groups: readonly (readonly [subject: string, group: string])[];
}

export function digestOf({ score, stains }: ScanSummary): string {
  return createHash("sha256")
    .update(JSON.stringify([score, stains]))
    .digest("hex")
    .slice(0, 16);
}
