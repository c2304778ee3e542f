import { describe, expect, it } from "vitest";
import { withPool } from "../../../imaging/core/pool/pool.js";

const MIB = 2 ** 20;

function runPass(budget, setup = {}) {
  const results = [];
  const pass = {
    activity: "Squaring",
    module: new URL("../../support/pass.js", import.meta.url),
    setup,
    count: 200,
    task: (index) => index,
    bytesPerThread: 200 * MIB,
  };
  const collect = (result, index) => {
    results[index] = result;
  };
  return withPool(budget, (pool) => pool.run(pass, collect)).then(() => results);
}

describe("the block pool", () => {
  it("runs every task once, and reports progress to the end", async () => {
    const done = [];
    const results = await runPass({
      threads: 3,
      memoryBytes: 4096 * MIB,
      onProgress: (progress) => done.push(progress.done),
    });
    expect(results.map(({ square }) => square)).toEqual(Array.from({ length: 200 }, (_, index) => index * index));
    expect(done).toEqual(Array.from({ length: 200 }, (_, index) => index + 1));
  });

  it("uses no more threads than the memory holds", async () => {
    const results = await runPass({ threads: 16, memoryBytes: 600 * MIB });
    expect(new Set(results.map(({ threadId }) => threadId)).size).toBeLessThanOrEqual(2);
  });

  it("says how much memory is needed when even one thread does not fit", async () => {
    await expect(runPass({ memoryBytes: 100 * MIB })).rejects.toThrow(
      /Squaring needs 280 MB.*100 MB are allowed.*--memory 280M/,
    );
  });

  it.each([1, 3])("passes on a task's error with %i thread(s)", async (threads) => {
    await expect(runPass({ threads }, { failAt: 50 })).rejects.toMatchObject({
      message: "chunk 50 is damaged",
      expected: true,
    });
  });

  it("fails instead of hanging when a thread dies", async () => {
    await expect(runPass({ threads: 6, memoryBytes: 4096 * MIB }, { crashAt: 50 })).rejects.toThrow(
      "A worker thread ended with code 3.",
    );
  });
});
