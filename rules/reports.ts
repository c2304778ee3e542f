// Reports: a page for each registration, each scan and the groups, and the index that leads to them.
import type { TemplateUsed } from "../steps/reports/subject-page.js";
import { FILES } from "./files.js";
import { numbered } from "./support/file-name.js";
import { perCohort } from "./support/groups.js";
import {
  groupPageParams,
  indexParams,
  inShownAtlas,
  link,
  shownContrasts,
  stainFiles,
  subjectPageParams,
  templateUsed,
} from "./support/pages.js";
import { SIZES } from "./support/sizes.js";
import { type Stage, stage } from "./support/stage.js";
import { allScans, perScan, perStudy } from "./support/units.js";

export const reports: Stage = stage("all_participant", ({ config }) => {
  // Naming the template reads the catalogue, which only a scan's page needs.
  let template: TemplateUsed | undefined;
  return [
    perScan({
      name: "registration_page",
      description: "Show whether a registration can be trusted",
      step: "reports/registration-page",
      input: (scan) => ({
        ...scan.sample,
        ...scan.template,
        imagesToTemplate: FILES.imagesToTemplate,
        pointsToTemplate: FILES.pointsToTemplate,
        quality: FILES.registrationQuality,
        dseg: FILES.atlasLabels.of(inShownAtlas(scan)),
      }),
      output: { page: FILES.registrationPage, overlays: FILES.overlays },
      params: ({ wildcards }) => ({
        title: `${wildcards.scan} and the template ${config.template.name}`,
        home: link(FILES.registrationPage, FILES.index, wildcards),
      }),
      size: SIZES.manySmallImages,
      targets: ["all_register"],
    }),

    perScan({
      name: "subject_page",
      description: "Show whether a scan's numbers can be trusted",
      step: "reports/subject-page",
      input: (scan) => ({
        ...scan.image,
        ...scan.sample,
        quality: FILES.registrationQuality,
        overlays: FILES.overlays,
        dseg: FILES.atlasLabels.of(inShownAtlas(scan)),
        parcellation: FILES.parcellation.of(inShownAtlas(scan)),
        ...numbered(scan.stains.map(stainFiles)),
      }),
      output: FILES.scanReport,
      params: (scan) => {
        template ??= templateUsed(config);
        return subjectPageParams(scan, template);
      },
      size: SIZES.manySmallImages,
    }),

    perCohort({
      name: "group_page",
      description: "Show where the groups differ",
      step: "reports/group-page",
      input: (cohort) => ({
        statistics: FILES.groupStats.table.ofEach(shownContrasts(cohort)),
        sidecars: FILES.groupStats.sidecar.ofEach(shownContrasts(cohort)),
        tables: FILES.regionsOfScan.table.ofEach(cohort.members),
        summaries: FILES.scanReport.summary.ofEach(cohort.members),
        anat: config.template.anat,
        dseg: FILES.atlasLabels,
      }),
      output: FILES.groupReport,
      params: groupPageParams,
      size: SIZES.smallImages,
      targets: ["all_group"],
    }),

    perStudy({
      name: "index_page",
      description: "Lead to every scan's results",
      step: "reports/index-page",
      input: ({ study }) => ({
        qualities: FILES.registrationQuality.ofEach(allScans(study)),
        overlays: FILES.registrationPage.ofEach(allScans(study)),
      }),
      output: { page: FILES.index },
      params: ({ study }) => indexParams(study),
      // Every run writes the index as it ends, so no target asks for it.
      targets: [],
    }),
  ];
});
