import fc from "fast-check";
import { expect, it } from "vitest";
import { asJson } from "../../runner/plan/params.js";

const viaText = (value) => JSON.stringify(JSON.parse(JSON.stringify(value)));

it("params are copied as JSON would bring them back", () => {
  const finite = fc.double({ noNaN: true, noDefaultInfinity: true });
  const values = [fc.string(), finite, fc.boolean(), fc.constantFrom(null, undefined, -0, Symbol("s"))];
  const odd = { withDate: true, withNullPrototype: true, withSparseArray: true, withObjectString: true };
  fc.assert(
    fc.property(fc.anything({ values, ...odd }), (value) => {
      const copy = asJson({ value, set: 1 });
      expect(copy).toStrictEqual(JSON.parse(JSON.stringify({ value, set: 1 })));
      expect(JSON.stringify(copy)).toBe(viaText({ value, set: 1 }));
    }),
  );
  expect(JSON.stringify(asJson(JSON.parse('{"__proto__": {"a": 1}}')))).toBe('{"__proto__":{"a":1}}');
  expect([asJson({ unset: undefined }), asJson(undefined), asJson([])]).toEqual([undefined, undefined, []]);
});

it("params that JSON would lose are refused, at any depth", () => {
  const cycle: Record<string, unknown> = {};
  cycle.self = cycle;
  expect(() => asJson({ a: [{ labels: new Set() }] })).toThrow('"labels" is [object Set]');
  expect(() => asJson({ range: [0, Infinity] })).toThrow('"1" is Infinity');
  expect(() => asJson(Promise.resolve())).toThrow("The result is [object Promise]");
  expect(() => asJson(cycle)).toThrow("circular");
});
