// Writes the pins of a release from its built checkout: npx jiti tests/released/pin.ts CHECKOUT
import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { buildAt } from "./build.js";
import { graphLines, graphOf, ruleKeysOf } from "./graph.js";
import { grouped, PINS } from "./pins.js";

const build = buildAt(process.argv[2]);
const pins = join(PINS, build.version);
const scratch = realpathSync(mkdtempSync(join(tmpdir(), "study-")));
const write = (name: string, lines: string[]) => writeFileSync(join(pins, name), `${lines.join("\n")}\n`);
mkdirSync(pins, { recursive: true });

const graph = await graphOf(build, join(scratch, "blank"));
write("jobs.jsonl", graphLines(graph));
write("rules.txt", grouped(ruleKeysOf(graph)));

rmSync(scratch, { recursive: true });
