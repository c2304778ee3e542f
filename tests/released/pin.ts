// Writes the pins of a release from its built checkout: npx jiti tests/released/pin.ts CHECKOUT

import { execFileSync } from "node:child_process";
import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { brotliCompressSync, constants } from "node:zlib";
import { buildAt } from "./build.js";
import { flatDeclarations } from "./declarations.js";
import { graphLines, graphOf, ruleKeysOf } from "./graph.js";
import { configKeysOf, flagsOf, infoKeysOf } from "./names.js";
import { grouped, PINS } from "./pins.js";
import { writeStudy } from "./study.js";

const build = buildAt(process.argv[2]);
const pins = join(PINS, build.version);
const scratch = realpathSync(mkdtempSync(join(tmpdir(), "study-")));
const write = (name: string, lines: string[]) => writeFileSync(join(pins, name), `${lines.join("\n")}\n`);
mkdirSync(pins, { recursive: true });

const graph = await graphOf(build, join(scratch, "blank"));
write("jobs.jsonl", graphLines(graph));
write("rules.txt", grouped(ruleKeysOf(graph)));
write("exports.d.ts", flatDeclarations(build));
write("flags.txt", grouped(await flagsOf(build)));
write("config-keys.txt", grouped(configKeysOf(build)));
write("info-keys.txt", grouped(await infoKeysOf(build, scratch)));

const study = join(scratch, "study");
await writeStudy(build, study);
// The pages repeat their pictures far apart, which gzip's small window would not notice.
const tar = execFileSync("tar", ["--owner=0", "--group=0", "-cf", "-", "."], { cwd: study, maxBuffer: 2 ** 28 });
const params = { [constants.BROTLI_PARAM_LGWIN]: 24, [constants.BROTLI_PARAM_QUALITY]: 9 };
writeFileSync(join(pins, "study.tar.br"), brotliCompressSync(tar, { params }));

rmSync(scratch, { recursive: true });
