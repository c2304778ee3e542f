import type { Image } from "../../core/voxels.js";
import type { MaskedImage } from "../../filters/masks.js";
import type { Quality } from "../../registration/quality.js";
import type { Registration } from "../../registration/register.js";
import { warpImage } from "../../registration/warp.js";
import { htmlFader, htmlImage, htmlNotice, htmlPage, htmlTable } from "../kit/html.js";
import { slicesPng } from "../kit/slices.js";

export interface MriReport {
  readonly title: string;
  readonly scan: MaskedImage;
  readonly mri: MaskedImage;
  /** The MRI had the template's part in this registration. */
  readonly registration: Pick<Registration, "toTemplate" | "toSubject" | "quality">;
}

function qualitySummary({ poor, warnings, score, size, jacobian, coverage }: Quality): string[] {
  return [
    ...warnings.map((warning) => htmlNotice(poor ? "failure" : "warning", warning)),
    htmlTable(
      ["Measure", "Value", "Meaning"],
      [
        ["Score", score.toFixed(2), "How alike scan and MRI are in small windows; 1 is a perfect match"],
        ["Size", size.toFixed(2), "The cleared brain's length over its length in the MRI"],
        ["Jacobian", `${jacobian.min.toFixed(2)} to ${jacobian.max.toFixed(2)}`, "Local change of volume beyond that"],
        ["Coverage", `${Math.round(100 * coverage)}%`, "How much of the MRI's brain the scan holds"],
      ],
    ),
  ];
}

function overlay(heading: string, names: readonly string[], { image, mask }: MaskedImage, other: Image): string {
  const [moved, inPlace] = [other, image].map((shown, at) => ({
    name: names[at],
    png: slicesPng(shown, { outlines: mask, around: mask }),
  }));
  return `<h2>${heading}</h2>\n${htmlFader(heading, moved, inPlace)}`;
}

/** Draws the page that shows the MRI's brain mask, and its registration with the scan in both directions. */
export function mriPage({ title, scan, mri, registration: { toTemplate, toSubject, quality } }: MriReport): string {
  const sections = [
    ...qualitySummary(quality),
    "<h2>The brain in the MRI</h2>",
    "<p>All else rests on this outline: it should hold the whole brain, and no skull or muscle.</p>",
    htmlImage(slicesPng(mri.image, { outlines: mri.mask }), "The outline of the brain on the MRI"),
    "<p>Move a slider below to see the image that it was aligned with. The outline is that image's brain.</p>",
    overlay("The MRI on the lightsheet scan", ["MRI", "Scan"], scan, warpImage(mri.image, toTemplate)),
    overlay("The lightsheet scan on the MRI", ["Scan", "MRI"], mri, warpImage(scan.image, toSubject)),
  ];
  return htmlPage(title, sections.join("\n"), { script: "widgets" });
}
