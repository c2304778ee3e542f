import { mkdirSync, readdirSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { runInNewContext } from "node:vm";
import { describe, expect, it } from "vitest";
import { bundle } from "../build/bundles.mjs";
import { compileKernel, isKernel } from "../build/kernels.mjs";
import { aBrowser, withPage } from "./support/browser.js";
import { describeWith } from "./support/needs.js";
import { scratchFolder } from "./support/wf.js";

function plant(files: Record<string, string>, folder: string = scratchFolder()) {
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text);
  }
  return folder;
}

const AWKWARD = "</script></SCRIPT ><!--<script>*/";
const PROJECT = {
  "node_modules/@lab/greeter/package.json": '{ "name": "@lab/greeter", "version": "1.2.3", "license": "MIT" }',
  "node_modules/@lab/greeter/index.js": "/*! A notice in the code. */ exports.greet = (name) => 'Hello, ' + name;",
  "node_modules/@lab/greeter/LICENSE.md": `Copyright the greeter's authors ${AWKWARD}`,
  "name.ts": `const text: string = "${AWKWARD}"; export const name = /<!--|(?<!--)x/u.test(text) ? text : "";`,
  "page.entry.ts": `import { greet } from "@lab/greeter"; import { name } from "./name.js";
    const text: string = greet(name); document.title = text;`,
};

function titleSetBy(script: string) {
  const document = { title: "" };
  runInNewContext(script, { document, TextDecoder, TextEncoder });
  return document.title;
}

describe("a browser bundle", () => {
  const bundled = (files: Record<string, string> = PROJECT) => bundle(join(plant(files), "page.entry.ts"));

  it("runs with a package that it imports, and with modules whose names clash", async () => {
    expect(titleSetBy(await bundled())).toBe(`Hello, ${AWKWARD}`);
  });

  it("holds a published package and those that it depends on, each with its notice", async () => {
    const folder = plant({
      "page.entry.ts": `import { decode, encode } from "fast-png";
        document.title = decode(encode({ width: 2, height: 1, channels: 1, data: Uint8Array.of(7, 9) })).data.join();`,
    });
    symlinkSync(join(import.meta.dirname, "..", "node_modules"), join(folder, "node_modules"), "junction");
    const script = await bundle(join(folder, "page.entry.ts"));
    expect(titleSetBy(script)).toBe("7,9");
    for (const name of ["fast-png", "iobuffer"]) {
      expect(script).toMatch(new RegExp(`/\\*! ${name} \\S+ \\(MIT\\)[^*]*Copyright`));
    }
  });

  it("keeps the notices of a package's code and of its licence file", async () => {
    expect(await bundled()).toMatch(/A notice in the code.*@lab\/greeter 1\.2\.3 \(MIT\)\s+Copyright the greeter's/s);
  });

  it("is the same from any folder, and holds no text that HTML heeds", async () => {
    const script = await bundled();
    expect(await bundled()).toBe(script);
    expect(script).not.toMatch(/<\/script|<!--/i);
  });

  it("cannot import a module of Node's", async () => {
    const files = { "page.entry.ts": 'import "./read.js";', "read.ts": 'import "node:fs";' };
    await expect(bundled(files)).rejects.toThrow(/read\.ts.*Could not resolve "node:fs"/);
  });

  describeWith([aBrowser], "inside a page", () => {
    it("ends where its element does", async () => {
      const folder = plant({ "page.html": `<script type="module">${await bundled()}</script><main>After</main>` });
      await withPage(join(folder, "page.html"), async (page) => {
        expect([await page.title(), await page.innerText("body")]).toEqual([`Hello, ${AWKWARD}`, "After"]);
      });
    });
  });
});

describe("a kernel", () => {
  const KERNEL = {
    "answer.as.ts": 'import { TWICE } from "./lib/twice.shared.as";\nexport function answer(): i32 { return TWICE; }',
    "lib/twice.shared.as.ts": 'import {\n  BASE,\n} from "../base.shared.as";\nexport const TWICE: i32 = 2 * BASE;',
    "base.shared.as.ts": "export const BASE: i32 = 21;",
  };
  const cache = join(scratchFolder(), "cache");

  async function answerOf(files: Record<string, string>) {
    const { instance } = await WebAssembly.instantiate(await compileKernel(join(plant(files), "answer.as.ts"), cache));
    return instance.exports.answer();
  }

  it("is compiled once for any checkout, and again when a module that it imports changes", async () => {
    expect([await answerOf(KERNEL), await answerOf(KERNEL)]).toEqual([42, 42]);
    expect(readdirSync(cache)).toHaveLength(1);
    expect(await answerOf({ ...KERNEL, "base.shared.as.ts": "export const BASE: i32 = 4;" })).toBe(8);
  });

  it("is not made of a shared module alone", () => {
    expect(Object.keys(KERNEL).filter(isKernel)).toEqual(["answer.as.ts"]);
  });

  it("that imports a missing module names it", async () => {
    await expect(answerOf({ "answer.as.ts": KERNEL["answer.as.ts"] })).rejects.toThrow(/twice\.shared\.as/);
  });
});
