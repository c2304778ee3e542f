import { afterEach, expect, it, vi } from "vitest";
import { budgetOf } from "../../workflow/budget.js";

afterEach(() => vi.restoreAllMocks());

it("a slow pass says how far it is, and how long the rest will take", () => {
  const clock = vi.spyOn(performance, "now");
  const write = vi.spyOn(process.stderr, "write").mockReturnValue(true);
  const { onProgress } = budgetOf({});
  for (const done of [1, 2, 95]) {
    clock.mockReturnValue(20_000 * done);
    onProgress({ activity: "Finding objects", done, total: 100 });
  }
  expect(write.mock.calls.flat()).toEqual([
    expect.stringContaining("Finding objects: 2%, about 33 min left"),
    expect.stringContaining("Finding objects: 95%, about 100 s left"),
  ]);
});
