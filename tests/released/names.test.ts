import { describe, expect, it } from "vitest";
import { scratchFolder } from "../support/wf.js";
import { TODAY } from "./build.js";
import { configKeysOf, flagsOf, infoKeysOf } from "./names.js";
import { lostFacts, RELEASES } from "./pins.js";

describe.each(RELEASES)("of release %s", (release) => {
  it("every command has its arguments, flags and choices", async () => {
    expect(lostFacts(release, "flags.txt", await flagsOf(TODAY))).toEqual([]);
  });

  it("the config has every key, with its types and choices", () => {
    expect(lostFacts(release, "config-keys.txt", configKeysOf(TODAY))).toEqual([]);
  });

  it("wf info --json has every key", async () => {
    expect(lostFacts(release, "info-keys.txt", await infoKeysOf(TODAY, scratchFolder()))).toEqual([]);
  });
});
