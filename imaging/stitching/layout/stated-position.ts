import { InputError } from "../../core/errors.js";
import { type Vec3, vec3 } from "../../core/geometry/affine.js";
import { omeImageOf } from "../../io/formats/tiff/read.js";
import type { OpenedVolume } from "../../io/open.js";
import { MICROMETRES_PER_MM, millimetresPer, placementOf, toMicrometres } from "../../io/placement.js";
import { formatNamed } from "../../io/registry.js";
import type { XmlElement } from "../../io/xml.js";
import { toNumber } from "./layout.js";

const IN_PIXELS = /^(px|pixels?|voxels?)$/i;

export function checkPositionUnit(unit: string | undefined): void {
  if (unit === undefined || IN_PIXELS.test(unit) || millimetresPer(unit)) return;
  throw new InputError(`"${unit}" is not a unit for positions. Give one such as um, mm, nm or px.`);
}

/** Reads the position of the first plane that has one, or else the stage label. Each number has a unit of its own. */
function omePosition(image: XmlElement, path: string, spacing: Vec3, assumedUnit?: string): Vec3 | undefined {
  const planes = image.first("Pixels")?.all("Plane") ?? [];
  const placed = planes.filter(
    ({ attributes }) => attributes.PositionX ?? attributes.PositionY ?? attributes.PositionZ,
  );
  const plane = placed.find(({ attributes }) => Number(attributes.TheZ) === 0) ?? placed[0];
  const { attributes } = plane ?? image.first("StageLabel") ?? {};
  if (!attributes) return undefined;
  return vec3((axis) => {
    const name = `${plane ? "Position" : ""}${"XYZ"[axis]}`;
    const value = toNumber(attributes[name]?.replace(",", ".") ?? "0");
    if (Number.isNaN(value)) throw new InputError(`${path}: its ${name} is "${attributes[name]}", which is no number.`);
    const stated = attributes[`${name}Unit`] ?? "reference frame";
    const unit = IN_PIXELS.test(stated) || millimetresPer(stated) ? stated : (assumedUnit ?? stated);
    const micrometres = IN_PIXELS.test(unit) ? spacing[axis] : (millimetresPer(unit) ?? 0) * MICROMETRES_PER_MM;
    if (micrometres > 0 || value === 0) return value * micrometres;
    throw new InputError(
      `${path}: its ${name} of ${value} is in "${stated}", which is no length. ` +
        "Say what the microscope meant with --position-unit um, mm, nm or px.",
    );
  });
}

/** The first voxel in µm along the image axes, or undefined for a file that says nothing of it. */
export function statedPosition(volume: OpenedVolume, assumedUnit?: string): Vec3 | undefined {
  const { path } = volume.source;
  const { spacing, translation } = placementOf(volume.levels[0]);
  const inMicrometres = (lengths: Vec3): Vec3 => vec3((axis) => toMicrometres(lengths[axis]));
  if (volume.position === "none") return undefined;
  const image = formatNamed(path)?.name === "TIFF" && !/\.ome$/i.test(path) ? omeImageOf(path)?.image : undefined;
  return image ? omePosition(image, path, inMicrometres(spacing), assumedUnit) : inMicrometres(translation);
}
