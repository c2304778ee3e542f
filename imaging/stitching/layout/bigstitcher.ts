import { dirname } from "node:path";
import { InputError } from "../../core/errors.js";
import {
  type Affine,
  composeAffines,
  IDENTITY,
  invertAffine,
  scaleAndShift,
  type Vec3,
  vec3,
} from "../../core/geometry/affine.js";
import { spacingOf } from "../../core/geometry/grid.js";
import { MICROMETRES_PER_MM, millimetresPer } from "../../io/placement.js";
import { parseXml, type XmlElement } from "../../io/xml.js";
import { parseImageLoader } from "./bigstitcher-loader.js";
import { type Layout, type TileSource, toNumber } from "./layout.js";
import { distinctNames } from "./paths.js";

function numbersIn(element: XmlElement | undefined): number[] {
  return element?.text.trim().split(/\s+/).map(toNumber) ?? [];
}

/** Composes a view's transforms. The last that is listed applies first. */
function composeTransforms(registration: XmlElement, path: string): Affine {
  const steps = registration.all("ViewTransform").map((step) => numbersIn(step.first("affine")));
  if (steps.every((step) => step.length === 12 && !step.some(Number.isNaN)))
    return steps.reduce<Affine>(composeAffines, IDENTITY);
  throw new InputError(`${path}: a transform of setup ${registration.attributes.setup} is not 12 numbers.`);
}

/** A setup's voxel size in µm, or undefined where the unit is no length. */
function voxelSizeOf(setup: XmlElement): Vec3 | undefined {
  const size = numbersIn(setup.first("voxelSize")?.first("size"));
  const unit = (millimetresPer(setup.first("voxelSize")?.first("unit")?.text ?? "") ?? 0) * MICROMETRES_PER_MM;
  return size.length === 3 && size.every((step) => step * unit > 0) ? vec3((axis) => size[axis] * unit) : undefined;
}

/**
 * The calibration is usually in multiples of the finest voxel size, but some writers put the voxel size itself there.
 */
function micrometresPerUnit(registration: XmlElement, voxelSize: Vec3): number {
  const steps = registration.all("ViewTransform");
  const calibration = steps.find((step) => /calibration/i.test(step.first("Name")?.text ?? "")) ?? steps.at(-1);
  const lengths = spacingOf({
    size: [1, 1, 1],
    affine: calibration ? numbersIn(calibration.first("affine")) : IDENTITY,
  });
  const ratios = voxelSize.map((step, axis) => step / lengths[axis]);
  return ratios.every((ratio) => Math.abs(ratio / ratios[0] - 1) < 0.01) ? ratios[0] : Math.min(...voxelSize);
}

function attributeOf(setup: XmlElement, name: string): string {
  return setup.first("attributes")?.first(name)?.text.trim() ?? "0";
}

function sortedIds(ids: readonly string[]): string[] {
  return [...new Set(ids)].sort((a, b) => Number(a) - Number(b));
}

function parseDocument(text: string, path: string): XmlElement {
  try {
    const root = parseXml(text);
    if (root.name === "SpimData") return root;
    throw new Error(`its root is ${root.name}, not SpimData`);
  } catch (error) {
    throw new InputError(`${path}: this is not a BigStitcher dataset: ${(error as Error).message}.`);
  }
}

/** Parses the XML of BigStitcher and BigDataViewer. `givenVoxelSize` overrides the file's. */
export function parseBigStitcher(text: string, path: string, givenVoxelSize?: Vec3): Layout {
  const root = parseDocument(text, path);
  const sequence = root.first("SequenceDescription");
  const described = sequence?.first("ViewSetups");
  const setups = new Map(described?.all("ViewSetup").map((setup) => [setup.first("id")?.text.trim(), setup]));
  const keyOf = ({ attributes }: XmlElement): string => `${attributes.setup} ${attributes.timepoint}`;
  const missing = new Set(sequence?.first("MissingViews")?.children.map(keyOf));
  const registrations = root.first("ViewRegistrations")?.all("ViewRegistration") ?? [];
  const views = registrations
    .filter((registration) => !missing.has(keyOf(registration)))
    .map((registration) => {
      const { setup: id = "", timepoint = "0" } = registration.attributes;
      const setup = setups.get(id);
      if (!setup) throw new InputError(`${path}: there is a registration for setup ${id}, but no such ViewSetup.`);
      return { id, timepoint, setup, registration, model: composeTransforms(registration, path) };
    });
  if (views.length === 0) return { tiles: [] };

  const nameOf = (attribute: string, id: string): string | undefined =>
    described
      ?.all("Attributes")
      .find(({ attributes }) => attributes.name === attribute)
      ?.children.find((entry) => entry.first("id")?.text.trim() === id)
      ?.first("name")
      ?.text.trim();
  const locate = parseImageLoader(root, dirname(path), path);
  const files = views.map(({ id, timepoint, setup }) =>
    locate(id, timepoint, (name) => nameOf(name, attributeOf(setup, name)) ?? attributeOf(setup, name)),
  );
  const channels = sortedIds(views.map(({ setup }) => attributeOf(setup, "channel")));
  const times = sortedIds(views.map(({ timepoint }) => timepoint));
  const statedSize = voxelSizeOf(views[0].setup);
  const stretch = vec3((axis) => (statedSize && givenVoxelSize ? givenVoxelSize[axis] / statedSize[axis] : 1));
  const unit = micrometresPerUnit(views[0].registration, statedSize ?? givenVoxelSize ?? [1, 1, 1]);
  const toStage = scaleAndShift(
    vec3((axis) => unit * stretch[axis]),
    [0, 0, 0],
  );
  const fileNames = distinctNames(files.map((file) => file.path));
  const tileNames = new Map<string, string>();
  const seen = new Map<string, number>();
  const tiles = views.map(({ id, timepoint, setup, model }, at): TileSource => {
    const channel = attributeOf(setup, "channel");
    const place = ["tile", "angle", "illumination"].map((name) => attributeOf(setup, name)).join();
    // Setups may lack the attributes that tell them apart. They then pair up with the other channels' in order.
    const slot = `${place} ${channel} ${timepoint}`;
    seen.set(slot, (seen.get(slot) ?? 0) + 1);
    const tile = `${place} ${seen.get(slot)}`;
    if (!tileNames.has(tile)) tileNames.set(tile, files[at].isShared ? `setup ${id}` : fileNames[at]);
    const voxelSize = givenVoxelSize ?? voxelSizeOf(setup);
    const toIndex = invertAffine(scaleAndShift(voxelSize ?? [1, 1, 1], [0, 0, 0]));
    const transform = composeAffines(toStage, composeAffines(model, toIndex));
    return {
      path: files[at].path,
      name: tileNames.get(tile),
      voxelSize,
      ...(voxelSize ? { transform } : { transformInVoxels: transform }),
      channel: { fused: channels.indexOf(channel), stored: files[at].channel },
      time: { fused: times.indexOf(timepoint), stored: files[at].time },
    };
  });
  return { tiles, channels: channels.map((id) => nameOf("channel", id)) };
}
