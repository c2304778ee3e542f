/** A stable counting sort by a key from 0 to `keys` − 1. */
export function countingSort(items: Int32Array, keys: number, keyOf: (item: number) => number): Int32Array {
  const next = new Int32Array(keys + 1);
  for (let at = 0; at < items.length; at++) next[keyOf(items[at]) + 1]++;
  for (let key = 1; key < keys; key++) next[key] += next[key - 1];
  const sorted = new Int32Array(items.length);
  for (let at = 0; at < items.length; at++) sorted[next[keyOf(items[at])]++] = items[at];
  return sorted;
}

/** The integers from 0 to `count` − 1, which are the order to start a sort from. */
export function indices(count: number): Int32Array {
  const all = new Int32Array(count);
  for (let at = 0; at < count; at++) all[at] = at;
  return all;
}
