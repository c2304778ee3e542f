import { cpSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { decode } from "fast-png";
import { beforeAll, describe, expect, it } from "vitest";
import { storeAs } from "../../../imaging/filters/crop.js";
import { maskWhere } from "../../../imaging/filters/masks.js";
import { writeNifti } from "../../../imaging/io/formats/nifti/write.js";
import { writeTsv } from "../../../imaging/io/tables/write-tsv.js";
import { thresholdChart } from "../../../imaging/report/kit/chart.js";
import { formatNumber } from "../../../imaging/report/kit/markup.js";
import { threeViews } from "../../../imaging/report/kit/montage.js";
import { overviewPng, projectBrain } from "../../../imaging/report/kit/overview.js";
import { depthProfile, intensityBins, SizeCounts } from "../../../imaging/report/kit/profiles.js";
import { cohortPage } from "../../../imaging/report/pages/cohort-page.js";
import { groupPage } from "../../../imaging/report/pages/group-page.js";
import { STAINS_IN_FULL_DETAIL, stainSection } from "../../../imaging/report/pages/stain-section.js";
import { subjectPage } from "../../../imaging/report/pages/subject-page.js";
import compareGroups from "../../../steps/group/compare-groups.js";
import groupStats from "../../../steps/group/group-stats.js";
import drawGroupPage from "../../../steps/reports/group-page.js";
import { indexOf } from "../../../steps/reports/index-page.js";
import { seededRandom } from "../../../workflow/demo/random.js";
import { aBrowser, MARKUP, tableRows, withPage } from "../../support/browser.js";
import { describeWith } from "../../support/needs.js";
import { centredGrid, draw } from "../../support/warped-atlas.js";
import { scratchFolder } from "../../support/wf.js";

const everywhere = (grid) => maskWhere(grid, () => true);

describe("a page's figures", () => {
  it("print numbers briefly, but never round a count", () => {
    const numbers = [0, 0.000012345, 0.012345, 12.345, 1234, 1234567, -98765.4, Number.NaN, null];
    expect(
      numbers
        .map((value) => formatNumber(value))
        .join("|")
        .replaceAll("\u202f", " "),
    ).toBe("0|1.2e-5|0.0123|12.3|1234|1 234 567|-98 765|n/a|n/a");
  });

  it("count every object once, and give their median size", () => {
    const sizes = new SizeCounts();
    for (const batch of [
      [1, 1, 2, 9],
      [1e9, 5],
    ])
      sizes.add(Float64Array.from(batch));
    const { edges, counts } = sizes.bins();
    expect(sizes.median()).toBe(3.5);
    expect([edges[0], counts.at(-1), counts.reduce((sum, count) => sum + count)]).toEqual([0.5, 1, 6]);
    expect(edges.at(-1)).toBeGreaterThan(1e9);
  });

  it("bin whole intensities evenly, and skip what is not a number", () => {
    expect(new Set(intensityBins([Uint16Array.from({ length: 150 }, (_, at) => at)]).counts)).toEqual(new Set([2]));
    expect(intensityBins([Float32Array.of(0.5, Number.NaN, 0.5)]).counts).toEqual([2]);
  });

  it("mark a threshold only where there is one", () => {
    const bins = { edges: [0, 10, 20], counts: [100, 1] };
    expect(thresholdChart(bins, 12)).toContain(">threshold 12<");
    expect(thresholdChart(bins, Number.NaN)).not.toMatch(/NaN|>threshold/);
  });

  it("follow the mean inside the brain down the scan's planes", () => {
    const image = draw(centredGrid([4, 4, 3], 0.5), ([x, , z]) => (x > 0 ? 10 + z : 999));
    const brain = maskWhere(image, (at) => image.data[at] < 10.5);
    expect(depthProfile(image, brain)).toEqual({ depths: [0.25, 0.75, 1.25], means: [9.5, 10, Number.NaN] });
  });

  it.each(["RAS", "SPL"])(
    "project a spot at the right, front and top to that corner of each view, stored as %s",
    (order) => {
      const image = storeAs(
        draw(centredGrid([20, 20, 20], 1), (point) => 1 + 9 * Number(point.every((mm) => mm > 3 && mm < 7))),
        order,
      );
      const projection = projectBrain(image, everywhere(image), [0, 255, 0], [0.9, 1]);
      const { data, width } = decode(overviewPng([projection], everywhere(image), threeViews(image, 40)));
      for (const left of [0, 40, 80]) {
        const greens = [10, 30].flatMap((y) => [10, 30].map((x) => data[3 * (y * width + left + x) + 1]));
        expect(greens).toEqual([0, 255, 0, 0]);
      }
    },
  );
});

describe("the cohort's outliers", () => {
  function flagged(densities, groups = [], scores = []) {
    const scans = densities.map((density, at) => ({
      name: `sub-${at}`,
      group: groups[at],
      status: "Done",
      notes: [],
      score: scores[at] ?? 0.9,
      totals: [{ stain: "A", threshold: 100, objects: 5, density }],
      reports: [],
    }));
    const page = cohortPage({
      subtitle: "",
      scans,
      stains: ["A"],
      groupReports: [],
      otherReports: [],
      failures: [],
      methods: "",
    });
    return [...page.matchAll(/(sub-\d)<.*Check.*Outlier: (.*?)</g)].map(([, name, note]) => `${name} ${note}`);
  }

  it("are the scans far from the rest", () => {
    expect(flagged([10, 11, 9, 10.5, 0], [], [0.9, 0.6])).toEqual([
      "sub-1 Alignment score is 0.60; the median is 0.90.",
      "sub-4 A density is 0; the median is 10.",
    ]);
  });

  it("are not a small difference, a wide spread, a few scans, or a group's own effect", () => {
    expect(flagged([10, 10, 10, 10, 11])).toEqual([]);
    expect(flagged([2, 5, 10, 15, 25])).toEqual([]);
    expect(flagged([10, 10, 99])).toEqual([]);
    expect(flagged([10, 11, 9, 10, 10, 2, 2])).toHaveLength(2);
    expect(flagged([10, 11, 9, 10, 10, 2, 2], [..."aaaaabb"])).toEqual([]);
  });
});

describe("pages stay under 15 MB", () => {
  const random = seededRandom(1);
  const noise = (size) => draw(centredGrid(size, 1), () => 0.5 + random());
  const names = Array.from({ length: 5000 }, (_, at) => `Region ${at}, `.padEnd(200, "of a long name "));

  it("for a scan of pure noise, with many stains and regions", () => {
    const small = noise([200, 200, 30]);
    const brain = everywhere(small);
    const crop = {
      name: "",
      note: "",
      raw: noise([256, 256, 1]),
      mask: new Uint8Array(256 ** 2).map(() => 2 * random()),
    };
    const images = { raw: small, corrected: small, biasField: small, fraction: small, brain };
    const histogram = intensityBins([crop.raw.data]);
    const section = stainSection({
      stain: "A",
      ...images,
      threshold: 1,
      histogram,
      crops: Array(6).fill(crop),
      sizes: new SizeCounts(),
      voxelUm3: 1,
      detail: 1,
    });
    const values = new Map(names.map((_, at) => [at, random()]));
    const page = subjectPage({
      ...{ scan: "", subtitle: "", home: "", totals: [], tableLink: "", methods: "" },
      quality: { score: 1, size: 1, jacobian: { min: 1, max: 1 }, roundTripVoxels: 0, coverage: 1, warnings: [] },
      // Pictures that cannot be compressed, as large as a cube-shaped brain makes them.
      overview: { png: new Uint8Array(3 * 1200 * 400), key: [] },
      overlays: "x".repeat((4 * 1200 * 900 * 7) / 6),
      stainSections: Array(STAINS_IN_FULL_DETAIL).fill(section),
      regions: new Map(names.entries()),
      columns: Array.from({ length: 19 }, (_, at) => ({ name: "A", values, hasBars: at % 3 === 2 })),
    });
    expect(Buffer.byteLength(page)).toBeLessThan(15e6);
    expect(page).toMatch(/the \d+ largest of 5000 regions/);
  });

  it("for a cohort of 200, which keeps the regions with the lowest p", () => {
    const values = Array.from({ length: 200 }, () => -1e-6 * (1 + random()));
    const byRegion = names.map((_, at) => (at === 4321 ? 1e-9 : 1e-6 * (1 + random())));
    const results = Object.fromEntries(
      ["first", "second", "estimate", "low", "high", "d", "p", "q"].map((key) => [key, byRegion]),
    );
    const anat = noise([8, 8, 8]);
    const page = groupPage({
      ...{ title: "", subtitle: "", home: "", findings: [], warnings: [], files: [], methods: "", anat },
      atlas: { ...anat, data: new Uint32Array(512).fill(1) },
      regions: names,
      ids: [...names.keys()],
      animals: values.map((_, at) => ({ name: `sub-${at}`, isFlagged: false })),
      contrasts: Array(6).fill({ name: "", groups: [] }),
      measures: Array(10).fill({
        name: "",
        unit: "",
        values: names.map(() => values),
        results: Array(6).fill(results),
      }),
    });
    expect(Buffer.byteLength(page)).toBeLessThan(15e6);
    expect(page).toMatch(/leaves out the \d+ regions with the highest p.*Region 4321,/s);
  });
});

describeWith([aBrowser], "the group page", () => {
  const folder = join(scratchFolder(), "group");
  const at = (name) => join(folder, name);
  const [STAIN, LEFT, DRUG] = ["A", "left", "drug"].map((name) => `${name} ${MARKUP}`);
  const LEVELS = ["control", DRUG, "other"];
  const subjects = Array.from({ length: 9 }, (_, animal) => `sub-${animal}`);
  /** The drug raises the left, and the other treatment the right. The last animal lacks the right. */
  const densities = (animal) => [
    10 + (animal % 3) + (animal > 2 && animal < 6 ? 20 : 0),
    animal === 8 ? Number.NaN : 5 + (animal % 3) / 4 + (animal > 5 ? 9 : 0),
  ];

  beforeAll(async () => {
    mkdirSync(folder);
    const atlas = draw(centredGrid([10, 10, 10], 1), ([x]) => (x < 0 ? 1 : 2));
    await writeNifti(at("atlas.nii"), atlas);
    for (const [animal, scan] of subjects.entries()) {
      writeTsv(
        at(`${scan}.tsv`),
        ["index", "name", `${STAIN}+density`],
        densities(animal).map((value, side) => [side + 1, [LEFT, "right"][side], value]),
      );
      const summary = {
        scan,
        software: "spimflow 9",
        voxelSize: [1, 1, 1],
        template: { name: "t", atlases: [], citation: MARKUP },
        score: 0.9,
        registeredStain: "R",
        stains: [],
      };
      writeFileSync(at(`${scan}.json`), JSON.stringify({ ...summary, poor: animal === 0 }));
    }
    const [tables, summaries] = ["tsv", "json"].map((extension) => subjects.map((scan) => at(`${scan}.${extension}`)));
    for (const second of [1, 2]) {
      const groups = [0, second].map((group) => {
        const members = [0, 1, 2].map((animal) => 3 * group + animal);
        return { level: LEVELS[group], members, subjects: members.map((animal) => subjects[animal]) };
      });
      const measures = [{ name: `${STAIN}+density`, column: `${STAIN}+density` }];
      const output = { table: at("stain.tsv"), untested: at("untested.json") };
      await compareGroups({
        input: { tables },
        output,
        params: { measures, animals: subjects.map((_, scan) => [scan]), groups, test: "welch" },
      });
      const about = {
        Contrast: { Column: "treatment", First: LEVELS[0], Second: LEVELS[second], Within: {} },
        Test: "welch",
      };
      await groupStats({
        input: { tables: [output.table], untested: [output.untested], qualities: summaries },
        output: { table: at(`${second}.tsv`), sidecar: at(`${second}.json`) },
        params: { scans: subjects.map((name) => ({ name, subject: name })), groups, about, notes: {} },
        warn: () => {},
      });
    }
    for (const [name, contrasts] of Object.entries({ page: [1, 2], bare: [] })) {
      const [statistics, sidecars] = ["tsv", "json"].map((extension) =>
        contrasts.map((contrast) => at(`${contrast}.${extension}`)),
      );
      await drawGroupPage({
        input: { statistics, sidecars, tables, summaries, anat: at("atlas.nii"), dseg: at("atlas.nii") },
        output: { page: at(`${name}.html`), summary: at(`${name}.json`) },
        params: { label: "1", atlas: "all", subjects, contrastsLeftOut: 0, home: "page.html", files: [] },
      });
    }
  });

  it("shows each contrast's difference where it was planted", () =>
    withPage(at("page.html"), async (page) => {
      const tips = (selector) => page.locator(`${selector} title`).allTextContents();
      /** Whether the left and the right of a coronal slice are solid blue. */
      const blueSides = () =>
        page.$eval("canvas", (canvas) =>
          [80, 160]
            .map((x) => canvas.getContext("2d").getImageData(x, 100, 1, 1).data)
            .map(([red, , blue, alpha]) => blue > 2 * red && alpha > 200),
        );
      expect(await page.textContent(".warning")).toBe("Included despite a poor registration: sub-0.");
      expect(await page.textContent("li")).toContain(`q < 0.05 in 1 of 2 regions. Higher in ${DRUG}: left`);
      // The means differ by 20, each group's SD is 1, and t is 2.776 at 95% with 4 degrees of freedom.
      expect((await tableRows(page))[0].slice(0, 7)).toEqual([LEFT, "11", "31", "-20", "-22.3", "-17.7", "-20"]);
      expect(await tips("#points")).toEqual([
        "sub-0: 10 (poor registration)",
        "sub-1: 11",
        "sub-2: 12",
        "sub-3: 30",
        "sub-4: 31",
        "sub-5: 32",
      ]);
      expect(await tips("#volcano .lower")).toEqual([expect.stringContaining(`${LEFT}: d = -20`)]);
      expect(await page.locator(".heatmap td").allTextContents()).toEqual([LEFT, "-20.0 *", "right", "0.0"]);
      expect(await blueSides()).toEqual([true, false]);

      await page.selectOption("#contrast", { index: 1 });
      expect(await blueSides()).toEqual([false, true]);
      await page.click("#volcano .lower");
      expect((await tips("#points")).slice(3)).toEqual(["sub-6: 14", "sub-7: 14.25"]);
      expect(await page.textContent(".methods")).toMatch(
        /spimflow 9.*control, n = 3, versus other, n = 3.*Welch BL \(1947\)/s,
      );
    }));

  it("is quoted by the index until one of its scans changes", () => {
    const out = scratchFolder();
    for (const extension of ["html", "json"]) cpSync(at(`page.${extension}`), join(out, `group/1/report.${extension}`));
    const scans = [{ name: "sub-0", subject: "sub-0", folder: "sub-0", quality: "none", report: "own", stains: [] }];
    const indexWith = (score) => {
      const summary = JSON.parse(readFileSync(at("sub-0.json"), "utf8"));
      writeFileSync(join(out, "own.json"), JSON.stringify({ ...summary, version: 1, score }));
      return indexOf(out, { template: "t", groupLabel: "1", scans });
    };
    expect(indexWith(0.9)).toMatch(/href="group\/1\/report.html".*in 1 of 2 regions.*Welch/s);
    expect(indexWith(0.8)).toMatch(/href="group\/1\/report.html".*Out of date/s);
    expect(indexWith(0.8)).not.toMatch(/in 1 of 2 regions|Welch/);
  });

  it("says what to set when there is no contrast", () => {
    expect(readFileSync(at("bare.html"), "utf8")).toContain("No groups were compared. Set contrast_column");
  });
});
