import type { Image, Voxels } from "../../core/voxels.js";
import type { Mask, MaskedImage } from "../../filters/masks.js";
import { type Template, templateMask } from "../../registration/masking/template.js";
import type { Quality } from "../../registration/quality.js";
import type { Registration } from "../../registration/register.js";
import { warpImage, warpLabels } from "../../registration/warp.js";
import { htmlFader, htmlFigure, htmlImage, htmlNotice, htmlPage, htmlTable } from "../kit/html.js";
import { slicesPng } from "../kit/slices.js";

export interface RegistrationReport {
  readonly title: string;
  readonly moving: MaskedImage;
  readonly template: Template;
  readonly registration: Pick<Registration, "toTemplate" | "toSubject" | "quality">;
  /** The atlas is in the template's space. If there is none, the template's outline is drawn. */
  readonly labels?: Image<Voxels>;
  /** The path leads from the page to index.html, if there is one. */
  readonly home?: string;
}

/** Says what is wrong with a registration, if anything. */
export function qualityNotices({ poor, warnings }: Quality): string[] {
  return [
    ...(poor ? [htmlNotice("failure", "This registration is poor. Do not use its regional numbers as they are.")] : []),
    ...warnings.map((warning) => htmlNotice("warning", warning)),
  ];
}

export function qualityTable({ score, size, jacobian, foldedVoxels, roundTripVoxels, coverage }: Quality): string {
  return htmlTable(
    ["Measure", "Value", "Meaning"],
    [
      ["Score", score.toFixed(2), "How alike brain and template are in small windows; 1 is a perfect match"],
      ["Size", size.toFixed(2), "The brain's length over the template's"],
      ["Jacobian", `${jacobian.min.toFixed(2)} to ${jacobian.max.toFixed(2)}`, "Local change of volume; 1 is none"],
      ["Folded voxels", String(foldedVoxels), "Where the deformation turns tissue inside out; must be 0"],
      ["Round trip", `${roundTripVoxels.toFixed(3)} voxels`, "The error after going to the template and back"],
      ["Coverage", `${Math.round(100 * coverage)}%`, "How much of the template's brain the scan holds"],
    ],
  );
}

const VIEWS = "The rows are coronal, horizontal and sagittal. The animal's right is on the right.";

function comparison(
  [heading, advice]: readonly string[],
  [sample, template]: readonly Image[],
  outlines: Image<Voxels>,
  around: Mask,
): string {
  const fader = htmlFader(
    heading,
    { name: "Scan", png: slicesPng(sample, { outlines, around }) },
    { name: "Template", png: slicesPng(template, { outlines, around }) },
  );
  return htmlFigure(heading, fader, `${advice} ${VIEWS}`);
}

/** Lays scan and template over each other, in the space of each. */
export function registrationOverlays({ moving, template, registration, labels }: RegistrationReport): string {
  const { toTemplate, toSubject } = registration;
  const brain = templateMask(template);
  return [
    comparison(
      ["The atlas on the scan", "The outlines should follow the anatomy."],
      [moving.image, warpImage(template.anat, toTemplate)],
      warpLabels(labels ?? brain, toTemplate),
      moving.mask,
    ),
    comparison(
      ["The scan in the template's space", "Nothing should shift as you move the slider."],
      [warpImage(moving.image, toSubject), template.anat],
      brain,
      brain,
    ),
  ].join("\n");
}

/** Draws the page that shows whether a registration can be trusted, in both directions. */
export function registrationPage(report: RegistrationReport, overlays: string = registrationOverlays(report)): string {
  const { title, moving, home } = report;
  const { quality } = report.registration;
  const sections = [
    quality.poor
      ? ""
      : "<p>The automatic checks found no fault in the alignment. Confirm below that the outlines follow the anatomy.</p>",
    ...qualityNotices(quality),
    qualityTable(quality),
    "<h2>Overlays</h2>",
    overlays,
    "<h2>The brain mask</h2>",
    htmlImage(slicesPng(moving.image, { outlines: moving.mask }), "The outline of the brain mask on the scan"),
  ];
  return htmlPage(title, sections.join("\n"), { home, script: "widgets" });
}
