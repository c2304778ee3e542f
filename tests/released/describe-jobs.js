// `wf dag` shows no names of inputs and no params, so this extension asks each planned job's rule for them.
import { readFileSync, writeFileSync } from "node:fs";
import { expand } from "spimflow";
import { extendPipeline } from "spimflow/rules";

const MARKS = ["temp", "directory", "protected", "ancient", "touch", "nonEmpty"];

function describe(rule, wildcards) {
  const setting = (name) => (typeof rule[name] === "function" ? rule[name](wildcards, { attempt: 1 }) : rule[name]);
  const spell = (file) => {
    const [path] = expand(file.path ?? file, wildcards);
    return MARKS.reduce((text, mark) => (file[mark] ? `${mark}(${text})` : text), path);
  };
  const files = (name) =>
    Object.fromEntries(
      Object.entries(setting(name) ?? {}).map(([key, own]) => [
        key,
        Array.isArray(own) ? own.flat().map(spell) : own && spell(own),
      ]),
    );
  const { name, step, input, output, params, threads, resources, ...rest } = rule;
  return {
    rule: name,
    wildcards,
    input: files("input"),
    output: files("output"),
    params: setting("params") ?? {},
    threads: setting("threads") ?? 1,
    resources: setting("resources") ?? {},
    ...rest,
  };
}

export default extendPipeline((pipeline) => {
  // The plan is known only once the command has printed it, which it does to this file.
  process.on("exit", (code) => {
    if (code !== 0) return;
    const { jobs } = JSON.parse(readFileSync("dag.json", "utf8"));
    const described = jobs.map(({ rule, wildcards }) => describe(pipeline.rule(rule), wildcards));
    writeFileSync("jobs.json", JSON.stringify(described));
  });
  return { rules: [] };
});
