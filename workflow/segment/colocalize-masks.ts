import { join } from "node:path";
import { colocalize } from "../../imaging/regions/colocalization/colocalize.js";
import { budgetOf } from "../budget.js";
import { printWarning } from "../engine/output.js";
import { withImages } from "../formats/open-image.js";
import type { BudgetOptions, GeometryOptions } from "../options.js";
import { writeIntoFolder } from "../output-folder.js";
import { warnOfAssumptions } from "./segment-image.js";

export interface ColocalizeOptions extends BudgetOptions, GeometryOptions {
  readonly output: string;
  readonly distanceUm?: number;
  readonly splitTouching?: boolean;
  readonly force?: boolean;
}

const PAIRS = "coloc.parquet";

export async function colocalizeMasks(first: string, second: string, options: ColocalizeOptions): Promise<void> {
  const { output, distanceUm, splitTouching, force } = options;
  await withImages(async (open) => {
    const masks = [(await open(first, options)).volume, (await open(second, options)).volume];
    for (const mask of masks) warnOfAssumptions({ ...mask, channels: mask.channels.slice(0, 1) }, {});
    const settings = { ...budgetOf(options), maxDistance: distanceUm, splitTouching, onWarning: printWarning };
    const several = masks.find(({ channels }) => channels.length > 1);
    if (several)
      printWarning(`${several.source.path} has ${several.channels.length} channels. Only the first is used.`);
    const count = await writeIntoFolder(output, [PAIRS], force, (staging) =>
      colocalize(masks[0], masks[1], { ...settings, output: join(staging, PAIRS) }),
    );
    console.log(`${count} pairs: ${join(output, PAIRS)}`);
  });
}
