import { cpSync, mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { execa } from "execa";
import { describe, expect, it } from "vitest";
import { scratchFolder } from "../support/wf.js";
import { TODAY } from "./build.js";
import { EXPORTS, exportedNames } from "./declarations.js";
import { pinnedLines, RELEASES } from "./pins.js";

const TSC = join(TODAY.root, "node_modules", ".bin", "tsc");
const FLAGS = "--noEmit --strict --module nodenext --target es2023 --noErrorTruncation --skipLibCheck";
/** The compiler cannot relate two copies of a conditional type until their arguments are known. */
const TYPE_ARGUMENTS = { rule: '<{ table: "{sample}.tsv" }, { one: string; many: string[] }, { limit: number }>' };

/** A program that compiles only if today's exports can stand in for the released ones. */
function proofOf(names: ReturnType<typeof exportedNames>) {
  const imports = Object.entries(EXPORTS).map(
    ([space, path]) => `import * as ${space} from "spimflow${path.slice(1)}";`,
  );
  const checks = names.flatMap(({ space, name, isValue }) => {
    const now = `${space}.${name}${TYPE_ARGUMENTS[name] ?? ""}`;
    const released = `released.${now}`;
    const compared = isValue ? `typeof ${released}, typeof ${now}` : `${released}, ${now}`;
    const members = `type ${space}_${name} = Nothing<Lost<${compared}, "${name}">>;`;
    return isValue ? [`(${now}) satisfies typeof ${released};`, members] : members;
  });
  return [
    'import type * as released from "./released.js";',
    'import type { Lost, Nothing } from "./members.js";',
    ...imports,
    ...checks,
  ].join("\n");
}

describe.each(RELEASES)("of release %s", (release) => {
  const declarations = pinnedLines(release, "exports.d.ts").join("\n");
  const names = exportedNames(declarations);

  it.each(Object.values(EXPORTS))("the export %s has every value", async (path) => {
    const values = names.filter((own) => own.path === path && own.isValue).map(({ name }) => name);
    const exported = await TODAY.load(path);
    expect(values.length).toBeGreaterThan(0);
    expect(values.filter((name) => exported[name] === undefined)).toEqual([]);
  });

  it("the exports have compatible types, with every property and option", async () => {
    const folder = scratchFolder();
    mkdirSync(join(folder, "node_modules"));
    symlinkSync(TODAY.root, join(folder, "node_modules", "spimflow"));
    writeFileSync(join(folder, "package.json"), '{ "type": "module" }');
    // As sources they are checked too, so a name that they lack cannot pass as `any`.
    writeFileSync(join(folder, "released.ts"), declarations);
    cpSync(join(import.meta.dirname, "members.d.ts"), join(folder, "members.ts"));
    writeFileSync(join(folder, "proof.ts"), proofOf(names));
    const { stdout, exitCode } = await execa(TSC, [...FLAGS.split(" "), "proof.ts"], { cwd: folder, reject: false });
    expect(exitCode, stdout).toBe(0);
  });
});
