import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterEach, beforeAll, beforeEach, expect, test, vi } from "vitest";
import { openStore } from "../../../imaging/io/stores/store.js";
import { serveBucket } from "../../support/bucket.js";
import { convert, digestOf, plant, sha256 } from "../../support/images.js";
import { scratchFolder, wf } from "../../support/wf.js";

const root = scratchFolder();
let address = "";
let expected = "";
let requests = [];
/** Returns true if it has dealt with the request itself. */
let interfere = () => false;

beforeAll(async () => {
  address = await serveBucket(root, (request, response) => requests.push(request) && interfere(request, response));
  const { path, stacks } = await plant(join(root, "bucket/R&D é/whole.zarr"), { size: [20, 12, 8] });
  expected = sha256(stacks);
  await convert(path, join(root, "bucket/R&D é/plain.zarr"), { chunk: [8, 8, 8] });
  await convert(path, join(root, "bucket/R&D é/sharded.zarr"), { chunk: [4, 4, 4], shard: [8, 8, 8] });
  await convert(path, join(root, "bucket/R&D é/zipped.ozx"), { chunk: [4, 4, 4] });
});
beforeEach(() => {
  for (const name of Object.keys(process.env)) if (name.startsWith("AWS_")) vi.stubEnv(name, undefined);
  vi.stubEnv("AWS_ENDPOINT_URL", address);
  vi.stubEnv("AWS_SHARED_CREDENTIALS_FILE", join(root, "none"));
  [requests, interfere] = [[], () => false];
});
afterEach(() => vi.unstubAllEnvs());

const onWeb = (name: string) => `${address}/bucket/${encodeURIComponent("R&D é")}/${name}`;
const isChunk = (request) => request.url.includes("/0/0/0/1/1");

test.each(["plain.zarr", "sharded.zarr", "zipped.ozx"])(
  "%s reads the same from a web server and from S3",
  async (name) => {
    expect([await digestOf(onWeb(name)), await digestOf(`s3://bucket/R&D é/${name}`)]).toEqual([expected, expected]);
    expect(requests.filter(({ headers }) => headers.authorization)).toEqual([]);
  },
);

test("a server that ignores ranges, or forbids what it lacks, still serves", async () => {
  interfere = (request, response) => {
    request.headers.range = undefined;
    return request.url.includes("/.z") && response.writeHead(403).end();
  };
  expect(await digestOf(onWeb("sharded.zarr"))).toBe(expected);
});

test("a busy server and a cut connection are tried again", async () => {
  const faults = [
    (response) => response.writeHead(503).end(),
    (response) => response.writeHead(200, { "content-length": 99 }).write("x", () => response.destroy()),
  ];
  interfere = (request, response) => isChunk(request) && faults.length > 0 && [faults.shift()(response)];
  expect(await digestOf(onWeb("plain.zarr"))).toBe(expected);
  expect(requests.filter(isChunk).length).toBe(3);
});

test.each([
  [403, 1, "the server refused the request (HTTP 403)"],
  [500, 5, "5 requests failed (HTTP 500)"],
])("HTTP %i for a chunk is an error after %i requests, never an empty chunk", async (status, count, message) => {
  interfere = (request, response) => isChunk(request) && response.writeHead(status).end();
  await expect(digestOf(onWeb("plain.zarr?token=secret"))).rejects.toThrow(`plain.zarr/0/0/0/1/1: ${message}`);
  expect(requests.filter(isChunk).length).toBe(count);
});

test("the token of an address reaches neither the name of a conversion nor its log", async () => {
  const [cwd, input] = [scratchFolder(), onWeb("plain.zarr?token=secret")];
  expect(await wf(["convert", input], { cwd })).toMatchObject({ exitCode: 0, stdout: "plain.ims" });
  expect(await wf(["convert", input, "--force", "--level", "9"], { cwd })).toMatchObject({ exitCode: 2 });
  expect(readdirSync(cwd).sort()).toEqual(["plain.ims", "plain.ims.log"]);
  const log = readFileSync(join(cwd, "plain.ims.log"), "utf8");
  expect(log).toMatch(/Input: \S+plain.zarr \(.*\[ERROR] \S+plain.zarr/s);
  expect(log).not.toContain("secret");
});

test("S3 requests are signed with the profile's key, for the region that the bucket names", async () => {
  writeFileSync(
    join(root, "keys"),
    "[default]\naws_access_key_id = WRONG\n[lab]\naws_access_key_id = LAB\naws_secret_access_key = s\n",
  );
  vi.stubEnv("AWS_SHARED_CREDENTIALS_FILE", join(root, "keys"));
  vi.stubEnv("AWS_PROFILE", "lab");
  interfere = ({ headers }, response) =>
    !/Credential=LAB\/\d+\/eu-west-2\/s3\//.test(headers.authorization) &&
    response.writeHead(400, { "x-amz-bucket-region": "eu-west-2" }).end();
  expect(await digestOf("s3://bucket/R&D é/plain.zarr")).toBe(expected);
});

test("a private bucket's refusal says how to give credentials", async () => {
  interfere = (_, response) => response.writeHead(403).end("<Error><Code>AccessDenied</Code></Error>");
  await expect(digestOf("s3://bucket/a.zarr")).rejects.toThrow(
    /S3 refused the request \(AccessDenied\).*AWS_ACCESS_KEY_ID/,
  );
});

test("a folder on S3 is listed across pages", async () => {
  const store = await openStore("s3://bucket");
  expect(await store.list("R&D é")).toEqual({
    files: ["zipped.ozx"],
    folders: ["plain.zarr", "sharded.zarr", "whole.zarr"],
  });
});
