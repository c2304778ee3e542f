// Reads from S3. aws4fetch signs the requests; the AWS SDK is not used because it is dropping Node 20.
import { existsSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { AwsClient } from "aws4fetch";
import { InputError } from "../../core/errors.js";
import { readText } from "../tables/text.js";
import { parseXml, type XmlElement } from "../xml.js";
import { type Answer, encodeKey, fetchWithRetries, HttpStore } from "./http.js";
import type { Listing } from "./store.js";

const DEFAULT_REGION = "us-east-1";
const MAX_LISTED = 1_000_000;

/** Returns a setting from the environment, or else from the chosen profile of the AWS credentials file. */
function credential(name: string): string | undefined {
  const { env } = process;
  if (env.AWS_ACCESS_KEY_ID) return env[name];
  const path = env.AWS_SHARED_CREDENTIALS_FILE ?? join(homedir(), ".aws", "credentials");
  if (!existsSync(path)) return undefined;
  const sections = readText(path).split(/^\s*\[/m);
  const profile = sections.find((section) => section.startsWith(`${env.AWS_PROFILE ?? "default"}]`));
  return new RegExp(`^\\s*${name}\\s*=\\s*(\\S+)`, "im").exec(profile ?? "")?.[1];
}

/** Without credentials, requests go unsigned, which is what public buckets expect. */
function signerFromCredentials(): AwsClient | undefined {
  const [accessKeyId, secretAccessKey, sessionToken] = ["ACCESS_KEY_ID", "SECRET_ACCESS_KEY", "SESSION_TOKEN"].map(
    (name) => credential(`AWS_${name}`),
  );
  return accessKeyId && secretAccessKey ? new AwsClient({ accessKeyId, secretAccessKey, sessionToken }) : undefined;
}

function textsIn(parent: XmlElement, group: string, name: string): string[] {
  return parent.all(group).map((element) => element.first(name)?.text ?? "");
}

export class S3Store extends HttpStore {
  private readonly bucket: string;
  private readonly prefix: string[];
  private readonly signer: AwsClient | undefined = signerFromCredentials();
  private region: string = process.env.AWS_REGION ?? process.env.AWS_DEFAULT_REGION ?? DEFAULT_REGION;

  constructor(root: string) {
    super(root);
    [this.bucket = "", ...this.prefix] = root.slice("s3://".length).split("/").filter(Boolean);
    if (!/^[\w.-]+$/.test(this.bucket)) throw new InputError(`${root}: give an address like s3://bucket/folder.`);
  }

  override async list(folder: string): Promise<Listing> {
    const prefix = [...this.prefix, folder].filter(Boolean).reduce((path, part) => `${path}${part}/`, "");
    const listing: Listing = { files: [], folders: [] };
    for (let token: string | undefined = ""; token !== undefined; ) {
      const page = token && `&continuation-token=${encodeURIComponent(token)}`;
      const answer = await this.send(`?list-type=2&delimiter=%2F&prefix=${encodeURIComponent(prefix)}${page}`, folder);
      if (answer.status !== 200) throw this.refusal(folder, answer);
      const result = parseXml(answer.body.toString());
      const names = (keys: string[]): string[] => keys.map((key) => key.slice(prefix.length).replace(/\/$/, ""));
      listing.files.push(...names(textsIn(result, "Contents", "Key")).filter(Boolean));
      listing.folders.push(...names(textsIn(result, "CommonPrefixes", "Prefix")).filter(Boolean));
      if (listing.files.length + listing.folders.length > MAX_LISTED) {
        throw new InputError(`${this.locate(folder)}: a folder on S3 may hold ${MAX_LISTED} names at most.`);
      }
      const next: string | undefined = result.first("NextContinuationToken")?.text;
      token = next && next !== token ? next : undefined;
    }
    return listing;
  }

  protected override async get(key: string, headers: Record<string, string>): Promise<Answer> {
    const answer = await this.send(encodeKey([...this.prefix, key].filter(Boolean).join("/")), key, headers);
    if (answer.status === 404 && answer.body.includes("NoSuchBucket")) throw this.refusal(key, answer);
    return answer;
  }

  protected override refusal(key: string, { status, body }: Answer): InputError {
    const code = /<Code>(\w+)</.exec(body.toString())?.[1] ?? `HTTP ${status}`;
    const advice = this.signer
      ? "Check the address, and that your credentials may read and list the bucket."
      : "Check the address. For a private bucket, set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE.";
    return new InputError(`${this.locate(key)}: S3 refused the request (${code}). ${advice}`);
  }

  private bucketUrl(region: string): string {
    const endpoint = process.env.AWS_ENDPOINT_URL_S3 ?? process.env.AWS_ENDPOINT_URL;
    if (endpoint) return `${endpoint.replace(/\/+$/, "")}/${this.bucket}/`;
    // Amazon's certificate does not cover a host name with further dots.
    const host = `s3.${region}.amazonaws.com`;
    return this.bucket.includes(".") ? `https://${host}/${this.bucket}/` : `https://${this.bucket}.${host}/`;
  }

  /** A bucket in another region says which, and is asked once more there. */
  private async send(resource: string, key: string, headers: Record<string, string> = {}): Promise<Answer> {
    const sendTo = (region: string): Promise<Answer> => {
      const url = this.bucketUrl(region) + resource;
      const request = (): Request | Promise<Request> =>
        this.signer?.sign(url, { headers, aws: { service: "s3", region } }) ?? new Request(url, { headers });
      return fetchWithRetries(request, this.locate(key));
    };
    const asked = this.region;
    const answer = await sendTo(asked);
    const home = answer.headers.get("x-amz-bucket-region") ?? asked;
    if (answer.status < 300 || home === asked || !/^[a-z\d-]+$/.test(home)) return answer;
    this.region = home;
    return sendTo(home);
  }
}
