import { availableParallelism } from "node:os";
import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";
import { BaseSequencer, type TestSpecification } from "vitest/node";

const dist = fileURLToPath(new URL("dist", import.meta.url));

/**
 * These start first, in this order, so that no long file is left to run alone at the end.
 * Files that compute take turns with those of runner/, which mostly wait for servers and timeouts.
 */
const LONGEST =
  `e2e/demo runner/redis runner/containers e2e/mixed-cohort runner/executors e2e/difficult-brains e2e/everywhere
  docs/examples runner/slurm e2e/orientations runner/faults real/ e2e/ released/ runner/random imaging/registration/
  peers/ runner/ workflow/`.split(/\s+/);

function rankOf({ moduleId }: TestSpecification): number {
  const rank = LONGEST.findIndex((start) => moduleId.includes(`/tests/${start}`));
  return rank < 0 ? LONGEST.length : rank;
}

/** Vitest's own order goes by a file's size on a new checkout, and the longest tests are short files. */
class LongestFirst extends BaseSequencer {
  override async sort(files: TestSpecification[]): Promise<TestSpecification[]> {
    return (await super.sort(files)).sort((a, b) => rankOf(a) - rankOf(b));
  }
}

export default defineConfig({
  resolve: {
    // Worker threads and jobs load the built files, so tests use those too: what is tested is what ships.
    alias: [
      {
        find: /^(?:\.\.\/)+((?:workflow|rules|steps|imaging|runner|config|schemas)\/.*\.js)$/,
        replacement: `${dist}/$1`,
      },
    ],
  },
  test: {
    include: ["tests/**/*.test.ts"],
    server: { deps: { external: [/\/dist\//] } },
    // With extra certificates Node takes three times as long to start, and the tests start it thousands of times.
    env: { NODE_EXTRA_CA_CERTS: "" },
    // The extra worker uses the core that a waiting test leaves idle.
    maxWorkers: availableParallelism() + 1,
    sequence: { sequencer: LongestFirst },
    testTimeout: 120_000,
    hookTimeout: 600_000,
  },
});
