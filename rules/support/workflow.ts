import type { Rule, Workflow } from "../../runner/index.js";
import { WILDCARDS } from "../files.js";
import { STAGES } from "../pipeline.js";
import { TARGETS, type Target } from "../targets.js";
import { TargetError } from "./errors.js";
import { methodVariants } from "./methods.js";
import type { DeclaredRule } from "./stage.js";
import type { Study } from "./study.js";

const TARGETS_BY_NAME: Readonly<Record<string, Target>> = TARGETS;

function withIncluded(name: string): string[] {
  return [name, ...(TARGETS_BY_NAME[name].includes ?? []).flatMap(withIncluded)];
}

/** A target's files are the results, by every method, of the rules that are for it or for a target that it includes. */
function targetRule(name: string, rules: readonly Required<DeclaredRule>[], variants: readonly Study[]): Rule {
  const { description, ifEmpty } = TARGETS_BY_NAME[name];
  const names = withIncluded(name);
  const wanted = rules.filter(({ targets }) => targets.some((target) => names.includes(target)));
  return {
    name,
    description,
    input: () => {
      const files = new Set<string>();
      for (const study of variants) {
        for (const rule of wanted) for (const file of rule.results(study)) files.add(file);
      }
      if (files.size === 0 && ifEmpty) throw new TargetError(ifEmpty);
      return { files: [...files] };
    },
  };
}

/** The targets and the stages, as the engine takes them for one study. */
export function pipelineOf(study: Study): Workflow {
  const variants = methodVariants(study);
  const rules = STAGES.flatMap(({ target, rules }) =>
    rules(study).map((rule) => ({ ...rule, targets: rule.targets ?? [target] })),
  );
  return {
    rules: [
      ...Object.keys(TARGETS).map((name) => targetRule(name, rules, variants)),
      ...rules.map((rule) => rule.forEngine(variants)),
    ],
    wildcardConstraints: WILDCARDS,
  };
}
