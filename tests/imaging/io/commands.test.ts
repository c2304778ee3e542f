import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { decodeText } from "../../../imaging/io/tables/text.js";
import { convert } from "../../../workflow/formats/convert.js";
import { findChannel } from "../../../workflow/formats/open-image.js";
import { digestOf, plant, sha256, writePlanes } from "../../support/images.js";
import { scratchFolder, wf } from "../../support/wf.js";

const GEOMETRY = ["--voxel-size", "1.8", "1.8", "4", "--orientation", "rpi"];
const SCAN = "data/sub-01/micr/sub-01_sample-brain_SPIM";

function workplace() {
  const cwd = scratchFolder();
  const stacks = ["488", "640"].map((name, seed) => writePlanes(join(cwd, name), [20, 12, 11], undefined, seed));
  const run = (...args: string[]) => wf(args, { cwd });
  const info = async (path: string) => JSON.parse((await run("info", path, "--json")).stdout);
  return { cwd, stacks, run, info, at: (path: string) => join(cwd, path) };
}

test("wf import makes one scan of a folder per stain, and never overwrites it", async () => {
  const { stacks, run, info, at } = workplace();
  const args = ["import", "488", "640", "data", "--subject", "sub-01", "--stain", "AutoF", "Iba1", ...GEOMETRY];
  expect(await run(...args)).toMatchObject({ exitCode: 0, stdout: `${SCAN}.ome.zarr`, stderr: "" });
  expect(await digestOf(at(`${SCAN}.ome.zarr`))).toBe(sha256(stacks));
  expect(JSON.parse(readFileSync(at(`${SCAN}.json`), "utf8"))).toEqual({
    SampleStaining: ["AutoF", "Iba1"],
    OrientationStringXYZ: "RPI",
    PixelSize: [1.8, 1.8, 4],
    PixelSizeUnits: "um",
  });
  expect(readdirSync(at("data")).sort()).toEqual([
    "dataset_description.json",
    "participants.tsv",
    "samples.tsv",
    "sub-01",
  ]);
  expect(await run(...args)).toMatchObject({ exitCode: 2, stderr: expect.stringContaining("exists already") });
  rmSync(at(`${SCAN}.json`));
  expect(await info(`${SCAN}.ome.zarr`)).toMatchObject({
    size: [20, 12, 11],
    voxelSize: [1.8, 1.8, 4],
    orientation: "RPI",
    channels: ["AutoF", "Iba1"],
  });
});

test("wf import adds its row to the user's table in that table's own style, once", async () => {
  const { run, at } = workplace();
  const table = "\ufeffCohort 3\r\nGroup;Participant_ID\r\ntémoin;sub-07";
  mkdirSync(at("data"));
  writeFileSync(at("data/participants.tsv"), table, "utf16le");
  writeFileSync(at("data/dataset_description.json"), "{}");
  for (const session of ["a", "b"])
    await run("import", "488", "data", "--subject", "01", "--session", session, "--stain", "A", ...GEOMETRY);
  expect(readFileSync(at("data/participants.tsv"), "utf16le")).toBe(`${table}\r\nn/a;sub-01\r\n`);
  expect(readFileSync(at("data/dataset_description.json"), "utf8")).toBe("{}");
  expect(existsSync(at("data/sub-01/ses-b/micr/sub-01_ses-b_sample-brain_SPIM.ome.zarr"))).toBe(true);
});

test.each([
  [["488", "data", "--subject", "01", "--stain", "A"], "488 does not say its voxel size"],
  [["488", "640", "data", "--subject", "01", "--stain", "A", ...GEOMETRY], "There are 2 in 488 and 640"],
  [
    ["488", "data", "--subject", "../m_1", "--stain", "A", ...GEOMETRY],
    "only letters and digits here, 50 at most. Use m1",
  ],
  [["488", "640", "--subject", "01", "--stain", "A", ...GEOMETRY], "640 holds an image, not a dataset"],
  [["488", "data", "--subject", "01", "--stain", "A", "--memory", "20M", ...GEOMETRY], "Run again with --memory"],
])("wf import %j is refused and leaves nothing", async (args, message) => {
  const { cwd, run } = workplace();
  expect(await run("import", ...args)).toMatchObject({ exitCode: 2, stderr: expect.stringContaining(message) });
  expect(readdirSync(cwd).sort()).toEqual(["488", "640"]);
});

test("wf convert picks channel, level and crop, with the names and geometry of a sidecar", async () => {
  const { run, info, at } = workplace();
  await plant(at("a.zarr"), { size: [200, 8, 8], channels: ["x", "y"] });
  writeFileSync(at("a.json"), '{"SampleStaining": ["AutoF", "Iba1"], "PixelSize": [3, 3, 3], "PixelSizeUnits": "um"}');
  await run("convert", "a.zarr", "b.ozx");
  await run("convert", "b.ozx", "new/c.ims", "--channel", "iba1", "--level", "1", "--crop", "10:30,:,1:");
  expect(await info("new/c.ims")).toMatchObject({ size: [20, 4, 3], voxelSize: [6, 6, 6], channels: ["Iba1"] });
  expect((await run("convert", "b.ozx", "d.nii", "--channel", "CD31")).stderr).toContain(
    'no channel "CD31". Its channels are: 0 (AutoF), 1 (Iba1)',
  );
  expect((await run("convert", "b.ozx", "d.nii", "--crop", ":,:9,:")).stderr).toContain(
    "must lie inside the 200 × 8 × 8 voxels",
  );
});

test("wf convert replaces only with --force, and a failure keeps the old file", async () => {
  const { cwd, stacks, run, at } = workplace();
  await run("convert", "488", "a.zarr");
  expect(await run("convert", "640", "a.zarr")).toMatchObject({
    exitCode: 2,
    stderr: expect.stringContaining("--force"),
  });
  expect((await run("convert", "a.zarr", "a.zarr/", "--force")).stderr).toContain("is one of the inputs");
  await run("convert", "640", "a.zarr", "--force");
  await plant(at("broken.zarr"));
  writeFileSync(at("broken.zarr/0/0/0/0/0"), "cut");
  expect(await run("convert", "broken.zarr", "a.zarr", "--force")).toMatchObject({
    exitCode: 2,
    stderr: expect.stringContaining("damaged"),
  });
  expect(await digestOf(at("a.zarr"))).toBe(sha256([stacks[1]]));
  expect(readdirSync(cwd).sort()).toEqual(["488", "640", "a.zarr", "broken.zarr"]);
});

test("not even --force or --log lets wf convert write over what it reads", async () => {
  const { stacks, at } = workplace();
  await convert(at("488"), at("a.h5"), { cores: 1, voxelSize: [1, 1, 1] });
  for (const [input, output, message] of [
    ["a.h5/data", "a.h5", "is one of the inputs, or holds one"],
    ["a.h5/scan/raw", "a.h5", "is one of the inputs, or holds one"],
    ["a.h5:/data", "a.h5", "is one of the inputs, or holds one"],
    ["488", "488/z3.tif", "is one of the input's planes"],
    ["488/z*.tif", "488/z3.tif", "is one of the input's planes"],
  ]) {
    await expect(convert(at(input), at(output), { force: true }), input).rejects.toThrow(message);
  }
  await expect(convert(at("488"), at("b.h5"), { log: at("a.h5") })).rejects.toThrow("Put --log after IN and OUT");
  expect([await digestOf(at("488")), await digestOf(at("a.h5"))]).toEqual([0, 0].map(() => sha256([stacks[0]])));
});

test.each(["1", "2"])("Ctrl-C on %s cores ends wf convert and leaves nothing", async (cores) => {
  const { cwd, run, at } = workplace();
  await plant(at("vast.zarr"));
  const array = JSON.parse(readFileSync(at("vast.zarr/0/.zarray"), "utf8"));
  writeFileSync(at("vast.zarr/0/.zarray"), JSON.stringify({ ...array, shape: [1, 2000, 2000, 2000] }));
  const running = run("convert", "vast.zarr", "out/a.zarr", "--cores", cores);
  await vi.waitUntil(() => readdirSync(cwd, { recursive: true }).some((name) => name.endsWith("a.zarr/0/0")), 60_000);
  running.kill("SIGINT");
  expect((await running).exitCode).toBe(130);
  expect(readdirSync(cwd, { recursive: true }).filter((name) => name.startsWith("out/"))).toEqual([]);
});

test("wf convert takes ImarisConverter's command line", async () => {
  const { stacks, run, info, at } = workplace();
  const threads = ["--reading_thread_count", "8", "--writing_thread_count", "36"];
  expect((await run("convert", "488/*.tif", "-px", "0.5", "-pz=2", ...threads)).stdout).toBe("488.ims");
  expect(await info("488.ims")).toMatchObject({ format: "Imaris", voxelSize: [0.5, 1, 2] });
  expect(readFileSync(at("488.ims.log"), "utf8")).toMatch(
    /^\d{4}-\d\d-\d\d \d\d:\d\d:\d\d,\d{3} \[INFO\] Found 11 files$/m,
  );
  const { stderr } = await run("convert", "640/z*.tif", "-o", "b.ims", "--need_log_progress");
  expect(stderr).toMatch(/1 µm is assumed.*Writing b.ims: 100%/s);
  expect(await digestOf(at("b.ims"))).toBe(sha256([stacks[1]]));
});

test("wf info says what a file does not state", async () => {
  const { run } = workplace();
  expect((await run("info", "488")).stdout).toMatch(
    /20 × 12 × 11 voxels.*\nVoxel size +not stated.*\nOrientation +not stated/,
  );
  expect(await run("info", "nothing.ims")).toMatchObject({
    exitCode: 2,
    stderr: "Error: nothing.ims: there is no such file or folder.",
  });
});

test("a channel is found by its own spelling among names that differ only in a sign", () => {
  const image = { channels: ["CD4+", "CD4-", "Iba1"], source: { path: "a.ims" } };
  expect(["CD4-", "IBA-1", "0"].map((choice) => findChannel(image, choice))).toEqual([1, 2, 0]);
  expect(() => findChannel(image, "cd4")).toThrow('several channels are named "cd4"');
});

test("names and versions in files do not steer the terminal", async () => {
  const { run, at } = workplace();
  await plant(at("a.zarr"), { channels: ["\x1b[2J"] });
  writeFileSync(at("a.zarr/.zattrs"), readFileSync(at("a.zarr/.zattrs"), "utf8").replace('"0.4"', '"\\u001b[2J"'));
  expect((await run("info", "a.zarr")).stdout).toMatch(/^Format +OME-Zarr {2}\[2J\n.*0: {2}\[2J\n/s);
  const warning = vi.spyOn(console, "error").mockImplementation(() => undefined);
  decodeText(Buffer.of(0xca, 0xee, 0xf0, 0xe0), "\x1b[2J.tsv");
  expect(warning.mock.calls).toEqual([[expect.stringMatching(/^Warning: \ufffd\[2J.tsv is neither/)]]);
  warning.mockRestore();
});
