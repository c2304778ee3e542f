import { spawnSync } from "node:child_process";
import { fileURLToPath } from "node:url";

export const WF = fileURLToPath(new URL("../../dist/workflow/wf.js", import.meta.url));
const REPORT_USAGE = `data:text/javascript,process.on("exit",()=>console.error("usage",JSON.stringify(process.resourceUsage())))`;

export const median = (values: number[]) => values.toSorted((a, b) => a - b)[values.length >> 1];

/** A whole command that is one process, from start-up to its published files. */
export function timeWf(...args: string[]) {
  const started = performance.now();
  const { status, stdout, stderr } = spawnSync(process.execPath, ["--import", REPORT_USAGE, WF, ...args], {
    encoding: "utf8",
  });
  const seconds = (performance.now() - started) / 1000;
  if (status !== 0) throw new Error(stderr);
  const { userCPUTime, systemCPUTime, maxRSS } = JSON.parse(stderr.slice(stderr.lastIndexOf("usage ") + 6));
  return { seconds, cpu: (userCPUTime + systemCPUTime) / 1e6, peakMb: maxRSS / 1024, stdout };
}
