/** A growing list of 32-bit integers that stays off the JavaScript heap. */
export class IntList {
  values: Int32Array = new Int32Array(64);
  length: number = 0;

  push(value: number): void {
    if (this.length === this.values.length) {
      const longer = new Int32Array(2 * this.length);
      longer.set(this.values);
      this.values = longer;
    }
    this.values[this.length++] = value;
  }

  toArray(): Int32Array {
    return this.values.slice(0, this.length);
  }
}
