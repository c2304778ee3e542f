import { appendFileSync, existsSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";

export interface DownloadLimits {
  readonly maxBytes: number;
  /** A server may stay silent for this long, before or during its answer. */
  readonly silenceMs: number;
  /** All the requests for one file may take this long together. */
  readonly totalMs: number;
  readonly firstPauseMs: number;
}

export interface Download {
  readonly url: string;
  readonly path: string;
  readonly limits?: Partial<DownloadLimits>;
  onProgress?(bytes: number, total: number | undefined): void;
}

/** A note is kept beside a download, to tell a later request which file the bytes so far belong to. */
interface Note {
  readonly version: 1;
  readonly url: string;
  /** This is the server's tag for this version of the file. */
  readonly validator?: string;
  readonly total?: number;
}

const LIMITS: DownloadLimits = { maxBytes: 2 ** 32, silenceMs: 30_000, totalMs: 6 * 3_600_000, firstPauseMs: 250 };
const MAX_REQUESTS = 50;
const MAX_FRUITLESS_REQUESTS = 5;
const MAX_ASKED_PAUSE_MS = 60_000;

/** Asking again would not mend such a failure. */
export class DownloadError extends Error {}

class BusyServer extends Error {
  readonly pauseMs: number;

  constructor({ status, headers }: Response) {
    super(`HTTP ${status}`);
    this.pauseMs = Math.min(MAX_ASKED_PAUSE_MS, 1000 * Number(headers.get("retry-after")) || 0);
  }
}

function sizeOf(path: string): number {
  return statSync(path, { throwIfNoEntry: false })?.size ?? 0;
}

function readNote({ url, path }: Download): Note | undefined {
  try {
    const note: Note = JSON.parse(readFileSync(`${path}.note`, "utf8"));
    return note.version === 1 && note.url === url && existsSync(path) ? note : undefined;
  } catch {
    return undefined;
  }
}

function writeNote({ url, path }: Download, facts: Pick<Note, "validator" | "total">): Note {
  const note: Note = { version: 1, url, ...facts };
  writeFileSync(`${path}.note`, JSON.stringify(note));
  return note;
}

export function discardDownload(path: string): void {
  for (const file of [`${path}.note`, path]) rmSync(file, { force: true });
}

/** A weak tag does not promise the same bytes, so it cannot join two parts. */
function validatorOf({ headers }: Response): string | undefined {
  const tag = headers.get("etag");
  return (tag?.startsWith('"') ? tag : headers.get("last-modified")) ?? undefined;
}

/** Says whether a partial answer is the rest of the same file. */
function continues(response: Response, note: Note, offset: number): boolean {
  const [, first, total] = /^bytes (\d+)-\d+\/(\d+)$/.exec(response.headers.get("content-range") ?? "") ?? [];
  const isSameFile = Number(total) === note.total && (validatorOf(response) ?? note.validator) === note.validator;
  return response.status === 206 && Number(first) === offset && isSameFile;
}

/** Makes the file ready for an answer's bytes: emptied for a whole answer, kept for the rest of the same file. */
function accept(response: Response, download: Download, earlier: Note | undefined): Note {
  const { status, headers } = response;
  if (status === 408 || status === 429 || status >= 500) throw new BusyServer(response);
  if (status === 200) {
    discardDownload(download.path);
    writeFileSync(download.path, "");
    // An encoded answer is decoded on arrival, so its length says nothing about the file.
    const isPlain = (headers.get("content-encoding") ?? "identity") === "identity";
    const total = (isPlain && Number(headers.get("content-length"))) || undefined;
    return writeNote(download, { validator: validatorOf(response), total });
  }
  if (!earlier || (status !== 206 && status !== 416)) throw new DownloadError(`the server answers HTTP ${status}`);
  if (continues(response, earlier, sizeOf(download.path))) return earlier;
  discardDownload(download.path);
  throw new Error("the file changed on the server");
}

function headersFor(path: string, earlier: Note | undefined): Record<string, string> {
  const range = earlier && { range: `bytes=${sizeOf(path)}-` };
  return { "accept-encoding": "identity", ...range, ...(earlier?.validator && { "if-range": earlier.validator }) };
}

async function request(download: Download, { maxBytes, silenceMs }: DownloadLimits, deadline: number): Promise<void> {
  const { url, path, onProgress } = download;
  const controller = new AbortController();
  const silence = setTimeout(() => controller.abort(new Error("the server does not answer")), silenceMs);
  const checkSize = (bytes: number): void => {
    if (bytes <= maxBytes) return;
    discardDownload(path);
    throw new DownloadError(`the file is larger than the limit of ${maxBytes / 2 ** 20} MB`);
  };
  try {
    const note = readNote(download);
    const earlier = note?.total ? note : undefined;
    const response = await fetch(url, { headers: headersFor(path, earlier), signal: controller.signal });
    const { total, validator } = accept(response, download, earlier);
    let bytes = sizeOf(path);
    checkSize(total ?? 0);
    for await (const piece of response.body ?? []) {
      silence.refresh();
      bytes += piece.length;
      checkSize(bytes);
      appendFileSync(path, piece);
      onProgress?.(bytes, total);
      if (Date.now() > deadline) throw new DownloadError("the transfer is too slow");
    }
    if (total === undefined) writeNote(download, { validator, total: bytes });
    else if (bytes !== total) throw new Error("the answer ends early");
  } finally {
    clearTimeout(silence);
    controller.abort();
  }
}

/** Brings `path` up to the whole of `url`, carrying on from what an earlier request or run left there. */
export async function downloadFile(download: Download): Promise<void> {
  const limits = { ...LIMITS, ...download.limits };
  const deadline = Date.now() + limits.totalMs;
  let furthest = readNote(download) ? sizeOf(download.path) : 0;
  for (let requests = 1, fruitless = 0; readNote(download)?.total !== sizeOf(download.path); requests++) {
    try {
      await request(download, limits, deadline);
    } catch (error) {
      const { message, syscall, cause } = error as NodeJS.ErrnoException & { cause?: NodeJS.ErrnoException };
      // Only a fault of the disk has a system call of its own: the network's is wrapped as a cause.
      if (error instanceof DownloadError || syscall) throw error;
      fruitless = sizeOf(download.path) > furthest ? 0 : fruitless + 1;
      furthest = Math.max(furthest, sizeOf(download.path));
      if (fruitless === MAX_FRUITLESS_REQUESTS || requests >= MAX_REQUESTS) {
        throw new DownloadError(`${requests} requests failed (${cause?.message || cause?.code || message})`);
      }
      await sleep(
        Math.max(limits.firstPauseMs * 2 ** (fruitless - 1), error instanceof BusyServer ? error.pauseMs : 0),
      );
    }
  }
}
