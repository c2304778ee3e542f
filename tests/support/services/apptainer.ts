import { cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, dirname, join } from "node:path";
import { execa } from "execa";
import type { Need } from "../needs.js";
import { installedDependencies, ROOT, writeImageRoot } from "./image-root.js";

const program = process.env.SPIMFLOW_TEST_APPTAINER ?? "";

export const apptainerRuntime: Need = {
  met: program !== "",
  advice: "Apptainer: set SPIMFLOW_TEST_APPTAINER to the path of the program",
};

/** Apptainer in a user namespace, as on a cluster, with images that are made from this machine's programs. */
export class TestApptainer {
  readonly folder = mkdtempSync(join(tmpdir(), "wf-apptainer-"));
  readonly env = {
    PATH: [process.env.PATH, dirname(program)].join(delimiter),
    APPTAINER_USERNS: "1",
    APPTAINER_CONFIGDIR: join(this.folder, "config"),
    APPTAINER_CACHEDIR: join(this.folder, "cache"),
  };

  async buildImage(programs: string[]) {
    const image = join(this.folder, "tools.sif");
    await this.build(image, writeImageRoot(this.folder, programs));
    return image;
  }

  /** Builds containers/spimflow.def on a local base, and as a folder, since packing Node takes long. */
  async buildProjectImage() {
    const base = writeImageRoot(this.folder, [process.execPath, "sh"]);
    for (const path of installedDependencies())
      cpSync(join(ROOT, path), join(base, "opt", "spimflow", path), { recursive: true });
    const [definition, image] = ["spimflow.def", "spimflow"].map((name) => join(this.folder, name));
    const text = readFileSync(join(ROOT, "containers", "spimflow.def"), "utf8");
    writeFileSync(definition, `Bootstrap: localimage\nFrom: ${base}\n${text.slice(text.indexOf("%files"))}`);
    await this.build("--sandbox", image, definition);
    return image;
  }

  async stop() {
    rmSync(this.folder, { recursive: true, force: true });
  }

  private build(...words: string[]) {
    return execa(program, ["build", ...words], { cwd: ROOT, env: this.env });
  }
}
