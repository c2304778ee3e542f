// Segments a preview's crops again whenever the reader changes a setting.
import { thresholdChart } from "../kit/chart.js";
import { type CropVoxels, objectsInPlane } from "../kit/crop-objects.js";
import { drawOutlines, OUTLINE_COLOURS, zoomFor } from "../kit/outline.js";
import type { PreviewData } from "../pages/preview-page.js";
import { byId, decodeBase64, pageData } from "./dom.js";

interface Crop extends CropVoxels {
  /** The intensities start with the plane that is shown. */
  readonly intensities: Float32Array;
}

const CANVAS_PIXELS = 400;

const data = pageData<PreviewData>();
const [slider, exact, leastSize, outlines] = ["slider", "threshold", "size", "outlines"].map(byId<HTMLInputElement>);
const figures = [...document.querySelectorAll(".crops figure")];
const crops = data.crops.map(({ size, plane, values: encoded, picture }): Crop => {
  const values = new Float32Array(decodeBase64(encoded).buffer);
  const intensities = picture
    ? new Float32Array(decodeBase64(picture).buffer)
    : values.subarray(plane * size[0] * size[1]);
  return { size, plane, values, intensities };
});

function drawCrop(figure: Element, crop: Crop, threshold: number, minArea: number): void {
  const [width, height] = crop.size;
  const [black, white] = data.range;
  const zoom = zoomFor(width, CANVAS_PIXELS);
  const { mask, count } = objectsInPlane(crop, threshold, minArea);
  const lines = outlines.checked ? drawOutlines(mask, width, zoom) : undefined;
  const picture = new ImageData(width * zoom, height * zoom);
  picture.data.fill(255);
  for (let y = 0, at = 0; y < picture.height; y++) {
    const row = width * Math.floor(y / zoom);
    for (let x = 0; x < picture.width; x++, at++) {
      const share = (crop.intensities[row + Math.floor(x / zoom)] - black) / (white - black || 1);
      const grey = 255 * Math.max(0, Math.min(1, share)) || 0;
      const colour = OUTLINE_COLOURS[lines?.[at] ?? 0];
      for (let part = 0; part < 3; part++)
        picture.data[4 * at + part] = grey + ((colour[part] - grey) * colour[3]) / 255;
    }
  }
  const canvas = Object.assign(figure.querySelector("canvas") as HTMLCanvasElement, {
    width: picture.width,
    height: picture.height,
  });
  canvas.getContext("2d")?.putImageData(picture, 0, 0);
  (figure.querySelector("b") as HTMLElement).textContent = `${count} object${count === 1 ? "" : "s"}`;
}

function draw(): void {
  const threshold = exact.valueAsNumber;
  if (!Number.isFinite(threshold)) return;
  const minArea = Math.max(1, Math.round(leastSize.valueAsNumber) || 1);
  slider.valueAsNumber = threshold;
  for (const [at, crop] of crops.entries()) drawCrop(figures[at], crop, threshold, minArea);
  byId("histogram").innerHTML = thresholdChart(data.bins, threshold, [580, 230], data.quantity);
  byId("yaml-threshold").textContent = String(threshold);
  byId("yaml-size").textContent = String(minArea);
  byId("copy").textContent = "Copy";
}

async function copyYaml(): Promise<void> {
  getSelection()?.selectAllChildren(byId("yaml"));
  try {
    await navigator.clipboard.writeText(byId("yaml").textContent ?? "");
    byId("copy").textContent = "Copied";
  } catch {
    byId("copy").textContent = "Selected: copy it with the keyboard";
  }
}

slider.addEventListener("input", () => {
  exact.value = slider.value;
  draw();
});
for (const input of [exact, leastSize, outlines]) input.addEventListener("input", draw);
byId("reset").addEventListener("click", () => {
  for (const input of [exact, leastSize]) input.value = input.defaultValue;
  draw();
});
byId("copy").addEventListener("click", copyYaml);
draw();
