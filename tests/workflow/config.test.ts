import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { describe, expect, it } from "vitest";
import { parse } from "yaml";
import { inlineYaml, withSetting } from "../../config/edit.js";
import { parseOverride } from "../../config/overrides.js";
import { writeScan } from "../support/stores.js";
import { scratchFolder, wf } from "../support/wf.js";

const set = (text: string, word: string) => withSetting({ path: "c.yaml", text }, parseOverride(word));

describe("editing a config", () => {
  it("changes no byte but the value's", () => {
    const text = "# Mine\nb:   1    # one\n\nstain_defaults:\n    Iba1: {  seg_method: th3 }  # glia\na: [ x ]\n";
    expect(set(text, "stain_defaults.IBA-1.seg_method=th5")).toBe(text.replace("th3", "th5"));
    expect(set(text, "a=['y, z', 2]")).toBe(text.replace("[ x ]", '["y, z", 2]'));
  });

  it("adds a key in its place, among the comments", () => {
    const text = "# Mine\nstain_defaults:\n  # first\n  A: # plaques\n  B:\n    c: 1 # one\nlast: 2\n# The end\n";
    const edited = set(set(text, "stain_defaults.a.x.y=3"), "stain_defaults.B.d=4");
    expect(parse(edited)).toEqual({ stain_defaults: { A: { x: { y: 3 } }, B: { c: 1, d: 4 } }, last: 2 });
    expect(edited).toMatch(/^# Mine.*# first.*A:.*# plaques.*y: 3.*# one.*d: 4.*last: 2.*# The end\n$/s);
    expect(set("# Empty\n", "a.b=1")).toMatch(/^# Empty\n+a:\n {2}b: 1\n$/);
  });

  it.each(["a\nb", `${"long ".repeat(20)}\n#b\n`, "a\u009b1m", { list: ["x\ny: 1"] }])(
    "writes %j on one line, so that it stays inside a comment",
    (value) => {
      expect(inlineYaml(value)).not.toMatch(/\p{Cc}/u);
      expect(parse(inlineYaml(value))).toEqual(value);
    },
  );

  it("changes one user of an anchor alone, or refuses", () => {
    const text = "a: &shared\n  x: 1\n  y: 2\nb: *shared\n";
    expect(parse(set(text, "b.x=5"))).toEqual({ a: { x: 1, y: 2 }, b: { x: 5, y: 2 } });
    expect(() => set(text, "a.x=5")).toThrow("through a YAML anchor");
  });
});

it("wf config takes a dataset to a checked config", async () => {
  const cwd = scratchFolder();
  const config = (...args: string[]) => wf(["config", ...args], { cwd, env: { SPIMFLOW_CACHE: join(cwd, "cache") } });
  const store = { size: [4, 4, 4], spacing: [2, 2, 2], channels: [new Uint16Array(64), new Uint16Array(64)] };
  for (const subject of ["1", "2", "3"]) {
    const sidecar = { SampleStaining: ["AutoF", subject === "3" ? "no: #1" : "Aβ"], OrientationStringXYZ: "RAS" };
    writeScan(join(cwd, "data"), `sub-${subject}_sample-brain`, store, sidecar);
  }
  writeFileSync(join(cwd, "data", "participants.tsv"), "participant_id\tdiet\tage\n1\tfat\t1\n2\tlean\t2\n3\tfat\t3\n");
  const file = join(cwd, "settings", "c.yaml");

  expect((await config("init", "data", "-o", file)).exitCode).toBe(0);
  const text = readFileSync(file, "utf8");
  expect(Object.keys(parse(text).stain_defaults)).toEqual(["Aβ", "no: #1"]);
  expect(text).toContain("# contrast_column: diet\n# contrast_values: [fat, lean]\n");
  expect(existsSync(fileURLToPath(/\$schema=(.*)/.exec(text)[1]))).toBe(true);
  expect((await config("init", "data", "-o", file)).stderr).toContain("exists already");
  expect((await config("check", file)).stdout).toContain("is in order for");

  const refused = await config("set", file, "stain_defaults.Aβ.seg_metod", "th3");
  expect([refused.exitCode, readFileSync(file, "utf8")]).toEqual([2, text]);
  expect(refused.stderr).toContain('Did you mean "seg_method"?');
  await config("set", file, "stain_defaults.Ab.seg_method", "th3");
  expect((await config("check", file)).stderr).toContain('lists "Ab", but no scan has that stain');

  const { stdout } = await config("show", file, "--stain", "AB", "-C", "correction_method=none");
  expect(stdout).toMatch(/^seg_method: th3 +# .*c\.yaml:\d+$/m);
  expect(stdout).toMatch(/^correction_method: none +# -C correction_method=none$/m);
  expect(stdout).toMatch(/^remove_edge_objects: true +# the defaults/m);
  expect(parse((await config("show", file)).stdout).stain_defaults.Ab.seg_method).toBe("th3");
});

it("wf config check reads a dataset as a run would, even before the template is fetched", async () => {
  const cwd = scratchFolder();
  const store = { size: [4, 4, 4], spacing: [2, 2, 2], channels: [new Uint16Array(64)] };
  for (const [chunk, OrientationStringXYZ] of ["RAS", "LAS"].entries()) {
    writeScan(join(cwd, "data"), `sub-1_sample-brain_chunk-${chunk}`, store, {
      OrientationStringXYZ,
      PixelSizeUnits: "um",
      ChunkTransformationMatrix: [
        [1, 0, 0, 6 * chunk],
        [0, 1, 0, 0],
        [0, 0, 1, 0],
        [0, 0, 0, 1],
      ],
      ChunkTransformationMatrixAxis: ["X", "Y", "Z"],
    });
  }
  const check = (orientation: string, ...args: string[]) => {
    const settings = "template: ABAv3\nsample_staining: [cFos]\nstains_for_seg: [cFos]\n";
    writeFileSync(join(cwd, "c.yaml"), `${settings}orientation: ${orientation}\n`);
    return wf(["config", "check", "c.yaml", ...args], { cwd, env: { SPIMFLOW_CACHE: join(cwd, "cache") } });
  };
  expect((await check("auto", "data")).stderr).toContain("The tiles of a scan share one orientation");
  expect((await check("RAS", "data")).stdout).toContain("is in order for data");
  expect(await check("RRS")).toMatchObject({ exitCode: 2, stderr: expect.stringContaining("RRS") });
});
