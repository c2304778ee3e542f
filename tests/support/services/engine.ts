import { spawn } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import Docker from "dockerode";
import { installedDependencies, ROOT, writeImageRoot } from "./image-root.js";
import { Daemon, needPrograms } from "./process.js";

export const dockerEngine = needPrograms("docker.io", ["dockerd", "unshare"], true);
export const podmanEngine = needPrograms("podman", ["podman", "unshare"], true);
const APART = ["unshare", "--net", "--mount", "sh", "-c", 'mount -t tmpfs tmpfs /run && exec "$@"', "-"];

function tar(folder: string, ...words: string[]) {
  return spawn("tar", ["-C", folder, "-c", ...words], { stdio: ["ignore", "pipe", "inherit"] }).stdout;
}

/** An engine on a private socket, in namespaces without a network. Its images are made from this machine's programs. */
export class TestEngine {
  readonly folder = mkdtempSync(join(tmpdir(), "wf-engine-"));
  readonly socket = join(this.folder, "engine.sock");
  readonly env = { DOCKER_HOST: `unix://${this.socket}`, CONTAINER_HOST: `unix://${this.socket}` };
  readonly client = new Docker({ socketPath: this.socket, host: undefined });
  private daemon!: Daemon;

  async start(runtime: "docker" | "podman") {
    this.daemon = runtime === "docker" ? this.dockerd() : this.podmanService();
    await this.daemon.until(() => this.client.ping().catch(() => false));
    return this;
  }

  private at(name: string) {
    return join(this.folder, name);
  }

  private dockerd() {
    writeFileSync(this.at("daemon.json"), JSON.stringify({ "deprecated-key-path": this.at("key.json") }));
    return new Daemon([
      ...[...APART, "dockerd", "--config-file", this.at("daemon.json"), "-H", this.env.DOCKER_HOST],
      ...["--iptables=false", "--ip-forward=false", "--ip-masq=false", "--bridge=none", "--cgroup-parent", "wf-test"],
      ...["--data-root", this.at("data"), "--exec-root", this.at("exec"), "--pidfile", this.at("pid")],
    ]);
  }

  private podmanService() {
    const settings = [
      '[containers]\ndefault_ulimits = ["nofile=1024:1024", "nproc=1024:1024"]',
      `[network]\nnetwork_config_dir = "${this.at("networks")}"`,
      '[engine]\nruntime = "runc"\ncgroup_manager = "cgroupfs"\nevents_logger = "file"\nlock_type = "file"',
    ];
    writeFileSync(this.at("containers.conf"), settings.join("\n"));
    return new Daemon(
      [
        ...[...APART, "podman", "--root", this.at("data"), "--runroot", this.at("run"), "--tmpdir", this.at("tmp")],
        ...["system", "service", "--time", "0", this.env.CONTAINER_HOST],
      ],
      // With CONTAINER_HOST, podman is a client.
      { CONTAINERS_CONF: this.at("containers.conf"), CONTAINER_HOST: undefined },
      // Its monitor leaves a file in the working folder when a container runs out of memory.
      this.folder,
    );
  }

  async importImage(name: string, programs: string[]) {
    const root = writeImageRoot(this.folder, programs);
    await this.follow(await this.client.importImage(tar(root, ".") as never, { repo: name }));
    // A run would try to pull an image that is not there.
    await this.client.getImage(name).inspect();
    rmSync(root, { recursive: true });
  }

  /** Builds containers/Dockerfile from what a package holds, and the dependencies that it would install. */
  async buildProjectImage(base: string) {
    const { version } = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8"));
    const context = tar(
      ROOT,
      ...["map", "ts", "mts", "cts", "md"].map((ending) => `--exclude=*.${ending}`),
      "package.json",
      "containers",
      "schemas",
      "dist",
      ...installedDependencies(),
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
