import { createHash } from "node:crypto";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { join } from "node:path";
import { afterEach, beforeEach, onTestFinished, vi } from "vitest";
import { parse } from "yaml";
import { writeNifti } from "../../../imaging/io/formats/nifti/write.js";
import { scratchFolder } from "../../support/wf.js";

export const SIZE = [6, 5, 4] as const;
export const AFFINE = [0.5, 0, 0, -1, 0, 0.25, 0, 2, 0, 0, 0.125, 3];
export const LARGE_ID = 614454277;
export const ANAT = Uint16Array.from({ length: 120 }, (_, at) => 7 * at);
export const IDS = Uint32Array.from({ length: 120 }, (_, at) => [0, 1, LARGE_ID][at % 3]);
export const TABLE = `index\tname\n1\tCortex\n${LARGE_ID}\tNucleus\n`;

/** Gives each test an empty cache, and a mirror setting that is refused until the test starts a server. */
export function useOwnCache() {
  beforeEach(() => {
    vi.stubEnv("SPIMFLOW_CACHE", scratchFolder());
    vi.stubEnv("SPIMFLOW_TEMPLATE_MIRROR", "none");
  });
  afterEach(() => vi.unstubAllEnvs());
}

export function installed(...parts: string[]) {
  return join(process.env.SPIMFLOW_CACHE as string, "templates", ...parts);
}

export function filesOf(name: string) {
  return parse(readFileSync(installed(name, "template.yaml"), "utf8")).templates[name];
}

export function sha256(bytes: Uint8Array) {
  return createHash("sha256").update(bytes).digest("hex");
}

export async function niftiFile(name: string, data: Parameters<typeof writeNifti>[1]["data"], grid = {}) {
  const path = join(scratchFolder(), name);
  await writeNifti(path, { size: SIZE, affine: AFFINE, data, ...grid });
  return path;
}

export type Handler = (request: IncomingMessage, response: ServerResponse) => unknown;

/** A server on a loopback port, which is the mirror until the test ends. */
export async function startServer(handle: Handler) {
  const requests: IncomingMessage[] = [];
  const server = createServer((request, response) => {
    requests.push(request);
    handle(request, response);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => {
    server.close();
    server.closeAllConnections();
  });
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  vi.stubEnv("SPIMFLOW_TEMPLATE_MIRROR", url);
  return { url, requests };
}

/** Answers as a file server does. With `upTo`, it sends that many bytes and then goes silent. */
export function sendFile(
  request: IncomingMessage,
  response: ServerResponse,
  bytes: Buffer,
  { upTo = bytes.length, ranges = true } = {},
) {
  const etag = `"${sha256(bytes)}"`;
  const asked = ranges && request.headers["if-range"] === etag && /^bytes=(\d+)-$/.exec(request.headers.range ?? "");
  const body = bytes.subarray(asked ? Number(asked[1]) : 0);
  const range = asked && { "content-range": `bytes ${asked[1]}-${bytes.length - 1}/${bytes.length}` };
  response.writeHead(asked ? 206 : 200, { etag, "content-length": body.length, ...range });
  if (upTo >= body.length) response.end(body);
  else response.write(body.subarray(0, upTo));
}
