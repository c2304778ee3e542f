import type { Budget, Progress } from "../imaging/core/pool/pool.js";
import type { BudgetOptions } from "./options.js";

const REDRAW_MS = 200;
const LOG_LINE_MS = 10_000;

/** Shows a pass's progress on stderr: in place on a terminal, and otherwise as an occasional line. */
function progressPrinter(): (progress: Progress) => void {
  const onTerminal = process.stderr.isTTY && process.env.TERM !== "dumb";
  let started = 0;
  let printed = 0;
  let first: number | undefined;
  return ({ activity, done, total }) => {
    const now = performance.now();
    if (first === undefined) [first, started, printed] = [done, now, now];
    const pace = (now - started) / 1000 / (done - first);
    if (done === total) first = undefined;
    if (done === total && onTerminal) process.stderr.write("\r\x1b[K");
    if (done === total || now - printed < (onTerminal ? REDRAW_MS : LOG_LINE_MS)) return;
    printed = now;
    const seconds = Math.ceil(pace * (total - done));
    const left = seconds < 120 ? `${seconds} s` : `${Math.round(seconds / 60)} min`;
    const line = `${activity}: ${Math.floor((100 * done) / total)}%, about ${left} left`;
    process.stderr.write(onTerminal ? `\r\x1b[K${line}` : `${line}\n`);
  };
}

/** Returns what `--cores` and `--memory` allow a command on single files. */
export function budgetOf({ cores, memory }: BudgetOptions): Budget {
  return { threads: cores, memoryBytes: memory && memory * 2 ** 20, onProgress: progressPrinter() };
}
