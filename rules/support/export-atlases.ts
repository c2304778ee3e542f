import type { RegionChoice } from "../../config/exports.js";
import type { Atlas, Config } from "../../config/types.js";
import { unknownWords } from "../../steps/exports/chosen-regions.js";
import { TargetError } from "./errors.js";

const USUAL_ATLAS = "coarse";

/** The atlases to export by are those that were named; else the usual one, or the first that has every region. */
export function exportAtlases({ template }: Config, { atlases: named, labels }: RegionChoice): string[] {
  const known = template.atlases.toSorted((a, b) => +(b.name === USUAL_ATLAS) - +(a.name === USUAL_ATLAS));
  const atlasNamed = (name: string): Atlas => {
    const found = known.find((atlas) => atlas.name === name);
    if (found) return found;
    throw new TargetError(
      `${named?.origin}: this run has no atlas "${name}". Choose from ${known.map((atlas) => atlas.name).join(", ")}, or add it to atlas_segs.`,
    );
  };
  const candidates = named?.value.map(atlasNamed) ?? known;
  if (!labels) return (named ? candidates : known.slice(0, 1)).map(({ name }) => name);
  const lacking = candidates.map(({ tsv }) => unknownWords(tsv, labels.value));
  const unknown = labels.value.find((word) => lacking.every((words) => words.includes(word)));
  if (unknown !== undefined) {
    throw new TargetError(
      `${labels.origin}: no region has the name, abbreviation or id "${unknown}". They are listed in ` +
        `${candidates.map(({ tsv }) => tsv).join(" and ")}.`,
    );
  }
  const whole = named ? undefined : candidates.find((_, at) => lacking[at].length === 0);
  const used = whole ? [whole] : candidates.filter((_, at) => lacking[at].length < labels.value.length);
  return used.map(({ name }) => name);
}
