// Draws a group page from its data, and again whenever the reader chooses something else.
import "./widgets.entry.js";
import { divergingColour } from "../kit/diverging-scale.js";
import { escapeHtml, formatNumber } from "../kit/markup.js";
import { byEvidence, type GroupData, isSignificant } from "../pages/group-data.js";
import { byId, pageData } from "./dom.js";
import { animalPoints, type Choice, effectHeatmap, volcanoPlot } from "./group-charts.js";

const GALLERY_REGIONS = 8;
const OPACITY = { significant: 210, other: 110 };

const data = pageData<GroupData>();
const [contrastMenu, measureMenu, regionMenu] = ["contrast", "measure", "region"].map(byId<HTMLSelectElement>);
const canvas = byId<HTMLCanvasElement>("map");
const regionAt = new Int32Array(canvas.width * canvas.height);
for (let run = 0, at = 0; run < data.runs.length; at += data.runs[run + 1], run += 2) {
  regionAt.fill(data.runs[run], at, at + data.runs[run + 1]);
}

function currentChoice(): Choice {
  const measure = data.measures[measureMenu.selectedIndex];
  const at = contrastMenu.selectedIndex;
  return {
    data,
    contrast: data.contrasts[at],
    measure,
    results: measure.results[at],
    region: regionMenu.selectedIndex,
  };
}

function drawMap({ results: { d, q }, region: chosen }: Choice): void {
  const { width, height } = canvas;
  const colours = d.map((effect, region) =>
    effect === null
      ? undefined
      : [...divergingColour(effect / data.strongest), isSignificant(q[region]) ? OPACITY.significant : OPACITY.other],
  );
  const picture = new ImageData(width, height);
  for (let at = width; at < regionAt.length; at++) {
    const [here, left, above] = [regionAt[at], regionAt[at - 1], regionAt[at - width]];
    const isBorder = here !== left || here !== above;
    const line = here === chosen || left === chosen || above === chosen ? [255, 214, 0, 255] : [0, 0, 0, 110];
    const colour = isBorder ? line : colours[here];
    if (colour) picture.data.set(colour, 4 * at);
  }
  canvas.getContext("2d")?.putImageData(picture, 0, 0);
}

function drawTable({ contrast, results }: Choice): void {
  const { first, second, estimate, low, high, d, p, q } = results;
  const rows = byEvidence(p).map((region) => {
    const cells = [first, second, estimate, low, high, d, p, q].map(
      (values) => `<td class="n">${formatNumber(values[region])}</td>`,
    );
    return `<tr data-region="${region}"${isSignificant(q[region]) ? ' class="significant"' : ""}><td>${escapeHtml(data.regions[region])}</td>${cells.join("")}</tr>`;
  });
  const table = byId("table");
  (table.querySelector("tbody") as HTMLElement).innerHTML = rows.join("");
  const levels = contrast.groups.map(({ level }) => level);
  for (const [at, note] of [...levels, levels.join(" − ")].entries())
    table.querySelectorAll("small")[at].textContent = note;
  table.querySelector("[aria-sort]")?.removeAttribute("aria-sort");
  table.querySelector("input")?.dispatchEvent(new Event("input"));
}

function drawRegion(): void {
  const choice = currentChoice();
  byId("volcano").innerHTML = volcanoPlot(choice);
  byId("points").innerHTML = animalPoints(choice, true);
  (byId("points").previousElementSibling as HTMLElement).textContent = data.regions[choice.region];
  byId("heatmap").innerHTML = effectHeatmap(choice);
  drawMap(choice);
}

function drawAll(): void {
  const choice = currentChoice();
  const figures = byEvidence(choice.results.p)
    .slice(0, GALLERY_REGIONS)
    .map(
      (region) =>
        `<figure><h3>${escapeHtml(data.regions[region])}</h3>${animalPoints({ ...choice, region }, false)}</figure>`,
    );
  byId("gallery").innerHTML = figures.join("");
  const [first, second] = choice.contrast.groups.map(({ level }) => level);
  for (const key of document.querySelectorAll(".direction"))
    key.textContent = `Red is higher in ${first}, blue in ${second}.`;
  drawTable(choice);
  drawRegion();
}

function regionUnder({ offsetX, offsetY }: MouseEvent): number {
  const scale = canvas.width / canvas.clientWidth;
  return regionAt[Math.floor(offsetX * scale) + canvas.width * Math.floor(offsetY * scale)] ?? -1;
}

function choose(event: MouseEvent): void {
  const target = event.target as HTMLElement;
  const region =
    target === canvas ? regionUnder(event) : Number(target.closest<HTMLElement>("[data-region]")?.dataset.region);
  if (!(region >= 0)) return;
  const isFar = target.closest("table") !== null;
  regionMenu.selectedIndex = region;
  if (target.dataset.measure) measureMenu.selectedIndex = Number(target.dataset.measure);
  (target.dataset.measure ? drawAll : drawRegion)();
  if (isFar) byId("points").scrollIntoView({ block: "center" });
}

canvas.addEventListener("mousemove", (event) => {
  canvas.title = data.regions[regionUnder(event)] ?? "";
});
document.addEventListener("click", choose);
contrastMenu.addEventListener("change", drawAll);
measureMenu.addEventListener("change", drawAll);
regionMenu.addEventListener("change", drawRegion);
regionMenu.selectedIndex = byEvidence(currentChoice().results.p)[0];
drawAll();
