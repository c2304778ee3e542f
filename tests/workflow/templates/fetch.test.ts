import { cpSync, existsSync, mkdirSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { basename, join } from "node:path";
import { describe, expect, it, vi } from "vitest";
import { readCatalogue } from "../../../config/catalogue.js";
import { loadConfig } from "../../../config/load.js";
import { readLabelTable } from "../../../imaging/io/tables/label-table.js";
import { mapFiles } from "../../../workflow/templates/assemble.js";
import { cacheFolder } from "../../../workflow/templates/cache.js";
import { fetchTemplate } from "../../../workflow/templates/fetch.js";
import { ensureTemplate, templateNames } from "../../../workflow/templates/install.js";
import { scratchFolder, wf } from "../../support/wf.js";
import {
  ANAT,
  filesOf,
  type Handler,
  IDS,
  installed,
  LARGE_ID,
  niftiFile,
  sendFile,
  sha256,
  startServer,
  TABLE,
  useOwnCache,
} from "./rig.js";

const MAPPING =
  ",Structure,right label,left label,tissue type\n" +
  `1,amygdala,1,${LARGE_ID},GM\n2,"ventricle, fourth",118,118,CSF\n3,aqueduct,118,118,CSF\n`;
const [anat, ids] = [readFileSync(await niftiFile("a.nii.gz", ANAT)), readFileSync(await niftiFile("l.nii.gz", IDS))];
const quiet = { tell: () => undefined };

useOwnCache();

function contentOf(url = "") {
  if (/\.[ct]sv$/.test(url)) return Buffer.from(url.endsWith(".csv") ? MAPPING : TABLE);
  return /dseg|labels/.test(url) ? ids : anat;
}

const serveAll: Handler = (request, response) => sendFile(request, response, contentOf(request.url));

describe("the catalogue", () => {
  it.each([...readCatalogue()])(
    "installs %s from a mirror, with its terms, citation and hashes",
    async (name, entry) => {
      const { requests } = await startServer(serveAll);
      const told: string[] = [];
      expect(await ensureTemplate(name, { tell: (text) => told.push(text) })).toBe(installed(name, "template.yaml"));
      expect(told[0]).toContain(`Terms: ${entry.terms}\n  Cite: ${entry.citation}`);

      const names: string[] = [];
      mapFiles(entry, ({ url }) => names.push(basename(url)));
      expect(requests.map(({ url }) => url).sort()).toEqual(names.map((file) => `/${name}/${file}`).sort());
      const record = JSON.parse(readFileSync(installed(name, "provenance.json"), "utf8"));
      expect(record).toMatchObject({ version: 1, name, terms: entry.terms, citation: entry.citation });
      for (const file of names) expect(record.files[file].sha256).toBe(sha256(contentOf(file)));
      mapFiles<string, void>(filesOf(name), (file) => expect(existsSync(installed(name, file))).toBe(true));
    },
  );

  it("gives the config ABAv3 with its stains, and SPIMquant's default atlases first", async () => {
    await startServer(serveAll);
    const path = (await ensureTemplate("ABAv3", quiet)) as string;
    const files = [{ path, text: readFileSync(path, "utf8") }];
    const { template } = loadConfig({ files, overrides: [], warn: quiet.tell });
    expect(template.anat).toBe(installed("ABAv3", "tpl-ABAv3_anat.nii.gz"));
    expect(template.atlases.map(({ name }) => name).slice(0, 4)).toEqual(["all", "coarse", "mid", "fine"]);
    expect(Object.keys(filesOf("ABAv3").stains)).toEqual(["YoPro", "Iba1", "CD31", "Abeta"]);
  });

  it("makes a region of each side in DSURQE's table, and one of a label on the midline", async () => {
    await startServer(serveAll);
    await ensureTemplate("DSURQE", quiet);
    expect(readLabelTable(installed("DSURQE", filesOf("DSURQE").atlases.all.tsv))).toEqual([
      { index: 1, name: "right amygdala" },
      { index: 118, name: "ventricle, fourth / aqueduct" },
      { index: LARGE_ID, name: "left amygdala" },
    ]);
  });

  it.each(["nowhere", "abav3", "constructor", "..", ""])('does not know "%s"', async (name) => {
    expect(await ensureTemplate(name, quiet)).toBeUndefined();
    expect(templateNames()).toEqual(["ABAv3", "DSURQE", "MBMv3", "turone", "MouseIn"]);
  });
});

describe("fetching", () => {
  it("needs no network afterwards, also when the folder is copied to another cache", async () => {
    const { requests } = await startServer(serveAll);
    await ensureTemplate("turone", quiet);
    const original = installed("turone");
    vi.stubEnv("SPIMFLOW_CACHE", scratchFolder());
    cpSync(original, installed("turone"), { recursive: true });
    expect(await ensureTemplate("turone", { tell: expect.unreachable })).toBe(installed("turone", "template.yaml"));
    expect(requests).toHaveLength(3);
  });

  it("takes another machine's served cache as a mirror", async () => {
    await startServer(serveAll);
    await ensureTemplate("DSURQE", quiet);
    const served = installed();
    await startServer((request, response) => response.end(readFileSync(join(served, request.url as string))));
    vi.stubEnv("SPIMFLOW_CACHE", scratchFolder());
    expect(await ensureTemplate("DSURQE", quiet)).toBe(installed("DSURQE", "template.yaml"));
  });

  it("says what to do after a failure, and keeps the files that arrived", async () => {
    let isMissing = true;
    const { requests } = await startServer((request, response) =>
      isMissing && request.url?.endsWith(".tsv") ? response.writeHead(404).end() : serveAll(request, response),
    );
    await expect(ensureTemplate("turone", quiet)).rejects.toThrow(
      /turone could not be fetched.*dseg\.tsv: the server answers HTTP 404.*"wf template fetch turone" on one that has/s,
    );
    expect(existsSync(installed("turone"))).toBe(false);
    isMissing = false;
    await ensureTemplate("turone", quiet);
    expect(requests.filter(({ url }) => url?.includes("T2w"))).toHaveLength(1);
  });

  it.each([
    [
      "a login page for an image",
      "average.nii",
      Buffer.from("<html>Sign in</html>".repeat(50)),
      /average\.nii: .*NIfTI/,
    ],
    [
      "a login page for a table",
      "mapping.csv",
      Buffer.from("<html>Sign in</html>"),
      /mapping\.csv: there is no column/,
    ],
    ["an image that is cut short", "labels.nii", ids.subarray(0, -12), /labels\.nii: .*(cut short|damaged)/],
    ["an empty file", "mask.nii", Buffer.alloc(0), /mask\.nii: .*(cut short|empty)/],
  ])("does not install %s, and asks for that file again next time", async (_, ending, bytes, message) => {
    let isBroken = true;
    const { url } = await startServer((request, response) =>
      sendFile(request, response, isBroken && request.url?.endsWith(ending) ? bytes : contentOf(request.url)),
    );
    await expect(ensureTemplate("DSURQE", quiet)).rejects.toThrow(new RegExp(`${url}/DSURQE/\\w+${message.source}`));
    expect(existsSync(installed("DSURQE"))).toBe(false);
    isBroken = false;
    expect(await ensureTemplate("DSURQE", quiet)).toBe(installed("DSURQE", "template.yaml"));
  });

  it("holds a file to the hash in the catalogue", async () => {
    const { url } = await startServer(serveAll);
    const entry = (hash: string) => ({ description: "", origin: "", anat: { url: `${url}/a.nii.gz`, sha256: hash } });
    await expect(fetchTemplate("own", entry(sha256(ids)), quiet)).rejects.toThrow(
      `has the SHA-256 ${sha256(anat)}, but should have ${sha256(ids)}`,
    );
    await fetchTemplate("own", entry(sha256(anat)), quiet);
    expect(templateNames()).toContain("own");
  });

  it("makes a second run wait, and carry on from the first if that is killed", async () => {
    const { requests } = await startServer((request, response) =>
      requests.length === 1 ? sendFile(request, response, anat, { upTo: 100 }) : serveAll(request, response),
    );
    const first = wf(["template", "fetch", "turone"]);
    const partial = installed(".installing", "turone", "downloads", "tpl-turone_T2w.nii.gz");
    await vi.waitFor(() => expect(statSync(partial).size).toBe(100), 20_000);
    await ensureTemplate("turone", {
      tell: (text) => text.startsWith("Waiting for another run") && first.kill("SIGKILL"),
    });
    expect((await first).signal).toBe("SIGKILL");
    expect(requests.map(({ headers }) => headers.range)).toEqual([undefined, "bytes=100-", undefined, undefined]);
    expect(readFileSync(installed("turone", basename(partial)))).toEqual(anat);
  });

  it("downloads each file once when several runs start together", async () => {
    const { requests } = await startServer(serveAll);
    const runs = await Promise.all([1, 2, 3].map(() => wf(["template", "fetch", "MBMv3"])));
    for (const run of runs) expect(run).toMatchObject({ exitCode: 0, stdout: installed("MBMv3") });
    expect(requests).toHaveLength(4);
  });

  it("names a folder that is half copied or misnamed, and leaves it alone", async () => {
    await startServer(serveAll);
    await ensureTemplate("turone", quiet);
    rmSync(installed("turone", "tpl-turone_T2w.nii.gz"));
    await expect(ensureTemplate("turone", quiet)).rejects.toThrow("lacks tpl-turone_T2w.nii.gz. Copy the folder again");
    renameSync(installed("turone"), installed("MBMv3"));
    await expect(ensureTemplate("MBMv3", quiet)).rejects.toThrow("holds the template turone");
    mkdirSync(installed("turone"));
    await expect(ensureTemplate("turone", quiet)).rejects.toThrow("holds only part of a template");
  });

  it("explains a mirror that is no address, and a cache that cannot be written", async () => {
    await expect(ensureTemplate("turone", quiet)).rejects.toThrow("SPIMFLOW_TEMPLATE_MIRROR must be an http");
    vi.stubEnv("SPIMFLOW_CACHE", await niftiFile("file.nii", ANAT));
    await expect(ensureTemplate("turone", quiet)).rejects.toThrow(/cannot be saved in .* Set SPIMFLOW_CACHE/);
  });
});

describe("wf template", () => {
  it("finds a changed file, and replaces it only with --force", async () => {
    await startServer(serveAll);
    await ensureTemplate("turone", quiet);
    const table = installed("turone", "tpl-turone_seg-all_dseg.tsv");
    writeFileSync(table, TABLE.replace("Cortex", "Mantle"));
    const checked = await wf(["template", "fetch", "turone"]);
    expect(checked).toMatchObject({
      exitCode: 2,
      stderr: expect.stringContaining("dseg.tsv changed since installing"),
    });
    expect(readFileSync(table, "utf8")).toContain("Mantle");
    expect((await wf(["template", "fetch", "turone", "--force"])).exitCode).toBe(0);
    expect(readFileSync(table, "utf8")).toBe(TABLE);
  });

  it("lists every template with its state and terms, even beside a damaged one", async () => {
    await startServer(serveAll);
    await ensureTemplate("MouseIn", quiet);
    await ensureTemplate("turone", quiet);
    writeFileSync(installed("turone", "provenance.json"), '{"version": 2}');
    const { stdout } = await wf(["template", "list"]);
    expect(stdout).toMatch(/^ABAv3: fetched on first use\n.*Terms: The Allen Institute/s);
    expect(stdout).toContain("comes from a newer spimflow");
    expect(stdout).toContain(`MouseIn: installed in ${installed("MouseIn")}`);
  });

  it("suggests the nearest name", async () => {
    const run = await wf(["template", "fetch", "abav3"]);
    expect(run).toMatchObject({ exitCode: 2, stderr: expect.stringContaining('Did you mean "ABAv3"?') });
  });
});

it.each([
  ["linux", {}, join(homedir(), ".cache", "spimflow")],
  ["linux", { XDG_CACHE_HOME: "/fast" }, join("/fast", "spimflow")],
  ["darwin", {}, join(homedir(), "Library", "Caches", "spimflow")],
  ["win32", { LOCALAPPDATA: "/local" }, join("/local", "spimflow", "Cache")],
  ["darwin", { SPIMFLOW_CACHE: "~/atlases" }, join(homedir(), "atlases")],
])("puts the cache where %s expects it, given %j", (platform, env, folder) => {
  expect(cacheFolder(env, platform)).toBe(folder);
});
