import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { type AddressInfo, createServer } from "node:net";
import { delimiter, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";

/** Debian keeps daemons where a user's PATH may not look. */
const PATH = [process.env.PATH, "/usr/sbin"].join(delimiter);

export function needPrograms(packages: string, programs: string[], asRoot = false) {
  const isThere = (program: string) => PATH.split(delimiter).some((folder) => existsSync(join(folder, program)));
  const met = programs.every(isThere) && (!asRoot || process.getuid?.() === 0);
  return { met, advice: `Debian's ${packages}${asRoot ? ", and root" : ""}` };
}

export async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address() as AddressInfo;
  await once(server.close(), "close");
  return port;
}

/** A process that a test has started, and that only that test ends. */
export class Daemon {
  output = "";
  readonly child;
  readonly ended: Promise<number | null>;

  constructor(command: string[], env: Record<string, string | undefined> = {}, cwd?: string) {
    this.child = spawn(command[0], command.slice(1), { cwd, env: { ...process.env, PATH, ...env } });
    for (const stream of [this.child.stdout, this.child.stderr]) {
      stream.on("data", (text) => {
        this.output += text;
      });
    }
    this.ended = once(this.child, "exit").then(([code]) => code);
  }

  async until(condition: () => unknown) {
    for (const deadline = Date.now() + 90_000; !(await condition()); await sleep(20)) {
      if (this.child.exitCode !== null || Date.now() > deadline)
        throw new Error(`${condition} is false:\n${this.output}`);
    }
    return this;
  }

  says(text: string) {
    return this.until(() => this.output.includes(text));
  }

  stop(signal: NodeJS.Signals = "SIGTERM") {
    this.child.kill(signal);
    return this.ended;
  }
}
