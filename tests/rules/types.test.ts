import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { execa } from "execa";
import { expect, it } from "vitest";
import { scratchFolder } from "../support/wf.js";

const ROOT = join(import.meta.dirname, "..", "..");

// A key that a step renames looks to the compiler like a key that a rule misspells.
const SOURCE = `
import { FILES } from "dist/rules/files.js";
import { perStain } from "dist/rules/support/units.js";
import type { JobOf, StepName } from "dist/steps/index.js";

const about = { name: "rule", description: "A rule" };
const warp = { ...about, step: "shared/warp-image", output: { warped: FILES.small } } as const;
const [image, field] = [FILES.small, "field.nii"];
perStain({ ...warp, input: ({ offset }) => ({ image, field, offset }) });
perStain({ ...warp, input: { image, field } });
perStain({ ...warp, input: ({ offset }) => ({ image, field, shift: offset }) }); // wrong
perStain({ ...warp, input: ({ template }) => ({ image, field, ...template }) }); // wrong
perStain({ ...warp, input: () => ({ image }) }); // wrong
perStain({ ...warp, input: () => ({ image: [image], field }) }); // wrong
perStain({ ...warp, input: ({ offset }) => ({ image, field: offset }) }); // wrong
perStain({ ...warp }); // wrong
perStain({ ...warp, input: { image, field }, output: { moved: image } }); // wrong
perStain({ ...warp, input: { image, field }, output: { warped: image, more: image } }); // wrong
perStain({ ...warp, input: { image, field }, params: { level: 1 } }); // wrong
perStain({ ...warp, input: { image, field }, storesMasks: ["mask"] }); // wrong
perStain({ ...warp, input: { image, field }, step: "shared/warp" }); // wrong

const distance = { ...about, step: "vessels/vessel-distance", input: { mask: image } } as const;
const output = { distance: image, about: image };
perStain({ ...distance, output, params: () => ({ maxDistance: 5 }) });
perStain({ ...distance, output, params: () => ({ maxDistance: 5, limit: 5 }) }); // wrong
perStain({ ...distance, output, params: { maxDistance: "far" } }); // wrong
perStain({ ...distance, output }); // wrong

// A step that took any key could not be checked. store-masks takes those of the step that it runs.
type Part = "input" | "output" | "params";
type IsLoose<Job extends Record<Part, unknown>> = { [Key in Part]: string extends keyof Job[Key] ? true : never }[Part];
type Loose = { [Name in StepName]: IsLoose<JobOf<Name>> extends never ? never : Name }[StepName];
export const loose: Record<Loose, true> = { "shared/store-masks": true };
`;

it("holds a rule's inputs, outputs and params to those of its step", async () => {
  const folder = scratchFolder();
  const paths = { "dist/*": [join(ROOT, "dist", "*")] };
  const compilerOptions = { strict: true, noEmit: true, skipLibCheck: true, module: "preserve", types: [], paths };
  writeFileSync(join(folder, "tsconfig.json"), JSON.stringify({ compilerOptions }));
  writeFileSync(join(folder, "rules.ts"), SOURCE);
  const tsc = join(ROOT, "node_modules", "typescript", "bin", "tsc");
  const { stdout } = await execa(process.execPath, [tsc], { cwd: folder, reject: false });
  const faulted = new Set([...stdout.matchAll(/^rules\.ts\((\d+),/gm)].map(([, line]) => Number(line)));
  const wrong = SOURCE.split("\n").flatMap((line, index) => (line.endsWith("// wrong") ? [index + 1] : []));
  expect([...faulted], stdout).toEqual(wrong);
});
