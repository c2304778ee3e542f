import { setTimeout as sleep } from "node:timers/promises";
import { InputError } from "../../core/errors.js";
import { MAX_PIECE_BYTES } from "../damage.js";
import type { ByteRange, Listing, Store } from "./store.js";

const ATTEMPTS = 5;
const FIRST_PAUSE_MS = 200;
/** A server may stay silent for this long, before or during its answer. */
const SILENCE_MS = 30_000;
const WORTH_RETRYING = [408, 429, 500, 502, 503, 504];

export interface Answer {
  readonly status: number;
  readonly headers: Headers;
  readonly body: Buffer;
}

async function attempt(request: Request, name: string): Promise<Answer> {
  const controller = new AbortController();
  const timer = setTimeout(() => controller.abort(new Error("the server does not answer")), SILENCE_MS);
  try {
    const { status, headers, body } = await fetch(request, { signal: controller.signal });
    const pieces: Uint8Array[] = [];
    let length = 0;
    for await (const piece of body ?? []) {
      timer.refresh();
      length += piece.length;
      if (length > MAX_PIECE_BYTES) throw new InputError(`${name}: the server sends more than 2 GB in one answer.`);
      pieces.push(piece);
    }
    return { status, headers, body: Buffer.concat(pieces) };
  } finally {
    clearTimeout(timer);
  }
}

/** Tries again, with growing pauses, after a broken connection or an answer that means "later". */
export async function fetchWithRetries(makeRequest: () => Request | Promise<Request>, name: string): Promise<Answer> {
  for (let tried = 1; ; tried++) {
    let failure: string;
    try {
      const answer = await attempt(await makeRequest(), name);
      if (!WORTH_RETRYING.includes(answer.status)) return answer;
      failure = `HTTP ${answer.status}`;
    } catch (error) {
      if (error instanceof InputError) throw error;
      const { message, cause } = error as Error & { cause?: NodeJS.ErrnoException };
      failure = cause?.message || cause?.code || message;
    }
    if (tried === ATTEMPTS) {
      throw new InputError(`${name}: ${ATTEMPTS} requests failed (${failure}). Check the connection and run again.`);
    }
    await sleep(FIRST_PAUSE_MS * 2 ** (tried - 1));
  }
}

export function encodeKey(key: string): string {
  return key.split("/").map(encodeURIComponent).join("/");
}

function rangeHeader({ offset, length }: ByteRange): string {
  return offset === "end" ? `bytes=-${length}` : `bytes=${offset}-${offset + length - 1}`;
}

/** A server that ignores ranges sends the whole file. */
function cutRange({ status, body }: Answer, { offset, length }: ByteRange, name: string): Buffer {
  if (offset === "end") return body.subarray(-length);
  const bytes = status === 206 ? body : body.subarray(offset, offset + length);
  if (bytes.length !== length) throw new InputError(`${name}: the file is cut short or damaged.`);
  return bytes;
}

export class HttpStore implements Store {
  readonly concurrency: number = 8;

  constructor(protected readonly root: string) {
    if (!URL.canParse(root)) throw new InputError(`${root}: this is not a valid address.`);
  }

  /** Leaves out the query, which may hold a token. */
  locate(key: string): string {
    return [this.root.replace(/\/*(\?.*)?$/, ""), key].filter(Boolean).join("/");
  }

  async read<Result>(
    key: string,
    range: ByteRange | undefined,
    use: (bytes: Buffer) => Result,
  ): Promise<Result | undefined> {
    const answer = await this.get(key, range ? { range: rangeHeader(range) } : {});
    if (answer.status === 404) return undefined;
    if (answer.status !== 200 && answer.status !== 206) throw this.refusal(key, answer);
    return use(range ? cutRange(answer, range, this.locate(key)) : answer.body);
  }

  async list(_folder: string): Promise<Listing | undefined> {
    return undefined;
  }

  protected get(key: string, headers: Record<string, string>): Promise<Answer> {
    const url = new URL(this.root);
    if (key) url.pathname = `${url.pathname.replace(/\/+$/, "")}/${encodeKey(key)}`;
    return fetchWithRetries(() => new Request(url, { headers }), this.locate(key));
  }

  protected refusal(key: string, { status }: Answer): InputError {
    return new InputError(`${this.locate(key)}: the server refused the request (HTTP ${status}). Check your access.`);
  }
}
