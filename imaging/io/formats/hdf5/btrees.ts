import { type Cursor, type Hdf5File, UNDEFINED } from "./file.js";

/** Every version 2 node spends these bytes on its signature, version, type and checksum. */
const NODE_OVERHEAD = 10;
const MAX_DEPTH = 32;

/** Throws when an address comes up twice, since a damaged file could otherwise be walked for ever. */
export function loopGuard(): (address: number) => number {
  const seen = new Set<number>();
  return (address) => {
    if (seen.has(address)) throw new Error("its index runs in a circle");
    seen.add(address);
    return address;
  };
}

/** Visits what the leaves of a version 1 B-tree point to, each with the key before it. */
export function walkBTree1(
  file: Hdf5File,
  root: number,
  keyBytes: number,
  visit: (key: Cursor, address: number) => void,
): void {
  const once = loopGuard();
  const headerBytes = 8 + 2 * file.addressBytes;
  for (const pending = [root]; pending.length > 0; ) {
    const address = once(pending.pop() as number);
    const header = file.at(address, headerBytes).expect("TREE").skip(1);
    const [height, count] = [header.number(1), header.number(2)];
    const node = file.at(address + headerBytes, count * (keyBytes + file.addressBytes));
    for (let entry = 0; entry < count; entry++) {
      const [key, child] = [node.part(keyBytes), node.address()];
      if (height > 0) pending.push(child);
      else visit(key, child);
    }
  }
}

function bytesToHold(count: number): number {
  return Math.floor(Math.log2(count) / 8) + 1;
}

/** Visits the records of a version 2 B-tree, in no particular order. */
export function walkBTree2(file: Hdf5File, address: number, visit: (record: Cursor) => void): void {
  const header = file.at(address, 64).expect("BTHD").skip(2);
  const [nodeBytes, recordBytes, depth] = [header.number(4), header.number(2), header.number(2)];
  const [root, rootCount] = [header.skip(2).address(), header.number(2)];
  if (depth > MAX_DEPTH || recordBytes === 0) throw new Error("its index is not valid");
  // The widths of a pointer's two counts are not stored. They follow from how many records could lie below it.
  let most = Math.floor((nodeBytes - NODE_OVERHEAD) / recordBytes);
  const countBytes = bytesToHold(most);
  const totalBytes = [0];
  for (let height = 1; height < depth; height++) {
    const pointerBytes = file.addressBytes + countBytes + totalBytes[height - 1];
    const records = Math.floor((nodeBytes - NODE_OVERHEAD - pointerBytes) / (recordBytes + pointerBytes));
    most = (records + 1) * most + records;
    totalBytes.push(bytesToHold(most));
  }
  const once = loopGuard();
  const walk = (at: number, count: number, height: number): void => {
    const node = file
      .at(once(at), nodeBytes)
      .expect(height > 0 ? "BTIN" : "BTLF")
      .skip(2);
    for (let record = 0; record < count; record++) visit(node.part(recordBytes));
    for (let child = 0; height > 0 && child <= count; child++) {
      walk(node.address(), node.number(countBytes), height - 1);
      node.skip(totalBytes[height - 1]);
    }
  };
  if (root !== UNDEFINED) walk(root, rootCount, depth);
}
