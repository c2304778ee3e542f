import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { benjaminiHochberg } from "../../imaging/statistics/regional.js";
import { compareGroups } from "../../imaging/statistics/two-groups.js";
import { seededRandom } from "../../workflow/demo/random.js";
import { describeWith, pythonPeers, runPeer } from "../support/needs.js";
import { scratchFolder } from "../support/wf.js";

describeWith([pythonPeers], "group statistics beside scipy", () => {
  it("agree to 1e-8, for unequal groups and very small p", () => {
    const random = seededRandom(8);
    const sample = (shift, spread) =>
      Array.from({ length: 2 + Math.floor(12 * random()) }, () => shift + spread * random());
    const pairs = Array.from({ length: 300 }, (_, at) => [
      sample(1000, 1),
      sample(1000 + (at % 10) ** 2 / 8, 0.1 + 3 * random()),
    ]);
    const path = join(scratchFolder(), "pairs.json");
    writeFileSync(path, JSON.stringify(pairs));
    const theirs = runPeer("two_groups.py", path);
    const results = pairs.map(([a, b]) => compareGroups(a, b));
    const p = results.map((result) => result.p);
    const ours = { t: results.map(({ t }) => t), p, d: results.map(({ d }) => d), q: benjaminiHochberg(p) };
    expect(Math.min(...p)).toBeLessThan(1e-15);
    for (const [name, values] of Object.entries(ours)) {
      expect(Math.max(...values.map((value, at) => Math.abs(value / theirs[name][at] - 1))), name).toBeLessThan(1e-8);
    }
  });
});
