import type { Stated } from "../../config/group.js";
import { InputError, type Warn } from "../../imaging/core/errors.js";
import { applyFilter, parseFilter } from "../../imaging/statistics/language/evaluate.js";
import { columnsUsed } from "../../imaging/statistics/language/expression.js";
import type { Row } from "../../imaging/statistics/language/values.js";
import { ID, type Participants } from "../dataset/participants.js";
import { type Column, columnOf, inSetting } from "./animals.js";

/** The subjects that pass group_stats_where. */
export function selectAnimals(
  participants: Participants,
  subjects: readonly string[],
  where: Stated<string>,
  warn: Warn,
): string[] {
  const passes = inSetting("group_stats_where", where, () => {
    const filter = parseFilter(where.value);
    const names = columnsUsed(filter).filter((name) => name !== ID);
    const columns = new Map(names.map((name) => [name, columnOf(participants, name, "it names the column")]));
    const rowOf = (subject: string): Row => {
      return (name) => (name === ID ? subject : (columns.get(name) as Column).valueOf(subject));
    };
    return applyFilter(filter, subjects.map(rowOf));
  });
  const kept = subjects.filter((_, at) => passes[at]);
  const said = `${where.origin}: group_stats_where keeps`;
  if (kept.length === 0) throw new InputError(`${said} no animal. Compare its values with ${participants.path}.`);
  if (kept.length === subjects.length) warn(`${said} every animal.`);
  return kept;
}
