import { beforeAll, describe, expect, it } from "vitest";
import { scratchFolder } from "../support/wf.js";
import { TODAY } from "./build.js";
import { graphOf, ruleKeysOf } from "./graph.js";
import { changes, lostFacts, pinnedLines, RELEASES } from "./pins.js";

let graph: Awaited<ReturnType<typeof graphOf>>;
beforeAll(async () => {
  graph = await graphOf(TODAY, scratchFolder());
});

/** A list of files may have grown. */
function lostFiles(released: object, now: object, place: string) {
  return Object.entries(released).flatMap(([name, files]) => {
    const own = now[name];
    if (!Array.isArray(files) || !Array.isArray(own)) return changes(files, own, `${place}.${name}`);
    return files.filter((file) => !own.includes(file)).map((file) => `${place}.${name} lacks ${file}`);
  });
}

describe.each(RELEASES)("of release %s", (release) => {
  it("every rule has its name, and the names of its inputs, outputs and params", () => {
    expect(lostFacts(release, "rules.txt", ruleKeysOf(graph))).toEqual([]);
  });

  it("every job is planned, with its files and params", () => {
    const jobs = new Map(graph.map((own) => [own.job, own]));
    const lost = pinnedLines(release, "jobs.jsonl").flatMap((line) => {
      const { job, input, output, params } = JSON.parse(line);
      const now = jobs.get(job);
      if (!now) return [`${job} is gone`];
      return [
        ...lostFiles(input, now.input, `${job}: input`),
        ...lostFiles(output, now.output, `${job}: output`),
        ...changes(params, now.params, `${job}: params`),
      ];
    });
    expect(lost).toEqual([]);
  });
});
