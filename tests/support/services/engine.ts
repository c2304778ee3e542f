import { execFileSync, spawn } from "node:child_process";
import { cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, join } from "node:path";
import { fileURLToPath } from "node:url";
import Docker from "dockerode";
import { Daemon, needPrograms } from "./process.js";

export const dockerEngine = needPrograms("docker.io", ["dockerd", "unshare"], true);
const ROOT = fileURLToPath(new URL("../../..", import.meta.url));

function tar(folder: string, ...words: string[]) {
  return spawn("tar", ["-C", folder, "-c", ...words], { stdio: ["ignore", "pipe", "inherit"] }).stdout;
}

/** An engine on a private socket, in namespaces without a network. Its images are made from this machine's programs. */
export class TestDocker {
  readonly folder = mkdtempSync(join(tmpdir(), "wf-docker-"));
  readonly env = { DOCKER_HOST: `unix://${this.folder}/docker.sock` };
  readonly client = new Docker({ socketPath: `${this.folder}/docker.sock`, host: undefined });
  private daemon!: Daemon;

  async start() {
    const at = (name: string) => join(this.folder, name);
    writeFileSync(at("daemon.json"), JSON.stringify({ "deprecated-key-path": at("key.json") }));
    this.daemon = new Daemon([
      ...["unshare", "--net", "--mount", "sh", "-c", 'mount -t tmpfs tmpfs /run && exec "$@"', "-"],
      ...["dockerd", "--config-file", at("daemon.json"), "--iptables=false", "--ip-forward=false", "--ip-masq=false"],
      ...["--bridge=none", "--data-root", at("data"), "--exec-root", at("exec"), "--pidfile", at("pid")],
      ...["-H", this.env.DOCKER_HOST, "--cgroup-parent", "wf-test"],
    ]);
    await this.daemon.says("API listen on");
    return this;
  }

  /** `programs` are paths, or names in /usr/bin. */
  async importImage(name: string, programs: string[]) {
    const root = mkdtempSync(join(this.folder, "root-"));
    const paths = programs.map((program) => (program.includes("/") ? program : `/usr/bin/${program}`));
    const libraries = execFileSync("ldd", paths, { encoding: "utf8" }).match(/(?<=\s)\/\S*lib\S*(?= \()/g) ?? [];
    for (const path of paths) cpSync(realpathSync(path), join(root, "bin", basename(path)));
    for (const path of new Set(libraries)) cpSync(realpathSync(path), join(root, path));
    mkdirSync(join(root, "tmp"));
    execFileSync("chmod", ["1777", join(root, "tmp")]);
    const [repo, tag] = name.split(":");
    await this.follow(await this.client.importImage(tar(root, ".") as never, { repo, tag }));
    rmSync(root, { recursive: true });
  }

  /** Builds containers/Dockerfile from what a package holds, and the dependencies that it would install. */
  async buildProjectImage(base: string) {
    const { version } = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8"));
    const { packages } = JSON.parse(readFileSync(join(ROOT, "package-lock.json"), "utf8"));
    const installed = Object.keys(packages).filter(
      (path) => path.lastIndexOf("node_modules") === 0 && !packages[path].dev && existsSync(join(ROOT, path)),
    );
    const context = tar(
      ROOT,
      ...["map", "ts", "mts", "cts", "md"].map((ending) => `--exclude=*.${ending}`),
      "package.json",
      "containers",
      "schemas",
      "dist",
      ...installed,
    );
    const options = { t: `spimflow:${version}`, dockerfile: "containers/Dockerfile", networkmode: "none" };
    await this.follow(await this.client.buildImage(context, { ...options, buildargs: { BASE: base } }));
  }

  containers() {
    return this.client.listContainers({ all: true });
  }

  async stop() {
    await this.daemon.stop();
    rmSync(this.folder, { recursive: true, force: true });
  }

  private async follow(stream: NodeJS.ReadableStream) {
    let text = "";
    for await (const chunk of stream) text += chunk;
    if (text.includes('"errorDetail"')) throw new Error(text);
  }
}
