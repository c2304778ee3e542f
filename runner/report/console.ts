import { jobLabel } from "../plan/job.js";
import type { JobFailed, RunEvent } from "../run/events.js";
import { logTail } from "../run/logs.js";
import { absolutePath } from "../state/layout.js";
import { RunState } from "./run-state.js";
import { counted, firstOf, formatDuration, printable } from "./text.js";

const REDRAW_MS = 250;
const PROGRESS_LINE_MS = 30_000;
const MAX_FOOTER_JOBS = 8;
const LOG_LINES = 20;
const MAX_REPEATED = 20;

export interface ConsoleOptions {
  readonly directory: string;
  readonly quiet?: boolean;
  readonly printCommands?: boolean;
  /** The command line that makes just this target. */
  rerunCommand(target: string): string;
}

/** Tells the user about a run: a line for each job, and on a terminal a live view of those that are running. */
export class ConsoleReporter {
  private readonly state: RunState = new RunState();
  private readonly stream: NodeJS.WriteStream;
  private readonly options: ConsoleOptions;
  private readonly isLive: boolean;
  private footerLines: number = 0;
  private timer: NodeJS.Timeout | undefined;

  constructor(stream: NodeJS.WriteStream, options: ConsoleOptions) {
    this.stream = stream;
    this.options = options;
    this.isLive = Boolean(stream.isTTY) && process.env.TERM !== "dumb";
  }

  /** Takes warnings that were printed before the run, to repeat them in its summary. */
  recall(warnings: readonly string[]): void {
    for (const text of warnings) this.state.warnings.add(text);
  }

  handle(event: RunEvent): void {
    const isRepeat = event.type === "warning" && this.state.warnings.has(event.text);
    this.state.apply(event, Date.now());
    if (event.type === "run-started" && !this.options.quiet) {
      this.timer = setInterval(() => this.showProgress(), this.isLive ? REDRAW_MS : PROGRESS_LINE_MS).unref();
    }
    if (event.type === "run-finished") clearInterval(this.timer);
    const lines = isRepeat ? [] : [...(this.options.quiet ? [] : this.progressLines(event)), ...this.vitalLines(event)];
    if (lines.length > 0) this.stream.write(`${this.eraseFooter()}${printable(lines.join("\n"))}\n`);
  }

  private progressLines(event: RunEvent): string[] {
    const { state } = this;
    switch (event.type) {
      case "planned":
        return state.total > state.done
          ? [`${counted(state.total - state.done, "job")} to run, ${state.fresh} up to date.`]
          : [];
      case "job-started":
        return this.isLive ? [] : [`Starting ${jobLabel(event.rule, event.wildcards)}: ${event.reason}`];
      case "job-finished":
        return [
          `[${state.done}/${state.total}] ${jobLabel(event.rule, event.wildcards)} took ${formatDuration(event.seconds)}${this.isLive ? "" : state.timeLeft()}`,
        ];
      case "temp-removed":
        return [`Removed the temp file ${event.path}`];
      case "run-finished":
        return event.result === "done" ? [...this.repeatedWarnings(), this.successLine()] : this.repeatedWarnings();
      default:
        return [];
    }
  }

  /** What even a quiet run says. */
  private vitalLines(event: RunEvent): string[] {
    switch (event.type) {
      case "job-started":
        return this.options.printCommands && event.command ? [event.command] : [];
      case "job-failed":
        return this.failureLines(event);
      case "warning":
        return [`Warning: ${event.text}`];
      case "run-error":
        return [`Error: ${event.message}`];
      case "run-finished":
        return event.result === "done" ? [] : this.stopLines();
      default:
        return [];
    }
  }

  private failureLines({ rule, wildcards, message, willRetry, attempt, log, target }: JobFailed): string[] {
    const what = `${jobLabel(rule, wildcards)} failed: ${message.replace(/\.$/, "")}.`;
    if (willRetry) return [`Rule ${what} Starting attempt ${attempt + 1}.`];
    const path = absolutePath(this.options.directory, log);
    const tail = logTail(path, LOG_LINES).map((line) => `  | ${line}`);
    const logLines = tail.length > 0 ? [`  The end of its log, ${path}:`, ...tail] : [`  Its log is empty: ${path}`];
    return [`Error: rule ${what}`, ...logLines, `  To rerun just this job: ${this.options.rerunCommand(target)}`];
  }

  private repeatedWarnings(): string[] {
    const { warnings, done } = this.state;
    if (warnings.size === 0 || done === 0) return [];
    return [
      `${counted(warnings.size, "warning")}:`,
      ...firstOf(
        [...warnings].map((text) => `  ${text}`),
        MAX_REPEATED,
      ),
    ];
  }

  private successLine(): string {
    const { done, accepted, seconds } = this.state;
    if (accepted > 0) return `Accepted the outputs of ${counted(accepted, "job")} as up to date.`;
    if (done > 0) return `Done: ${counted(done, "job")} in ${formatDuration(seconds)}.`;
    return "Nothing to be done: all files are up to date.";
  }

  private stopLines(): string[] {
    const { result, failures, done, total } = this.state;
    const failed = firstOf(
      failures.map(({ rule, wildcards }) => `  ${jobLabel(rule, wildcards)}`),
      MAX_REPEATED,
    );
    const outcome = `${result === "interrupted" ? "Interrupted" : "Stopped"} with ${done} of ${counted(total, "job")} done.`;
    const heading = failures.length > 0 ? [`${counted(failures.length, "job")} failed:`] : [];
    return [...heading, ...failed, `${outcome} The same command carries on from here.`];
  }

  private showProgress(): void {
    const lines = [this.state.progressLine(), ...firstOf(this.state.runningLines(Date.now()), MAX_FOOTER_JOBS)];
    const width = this.isLive ? (this.stream.columns || 80) - 1 : Infinity;
    const text = lines
      .map(
        (line) =>
          `${printable(line)
            .replace(/[\n\t]/g, " ")
            .slice(0, width)}\n`,
      )
      .join("");
    this.stream.write(this.eraseFooter() + text);
    if (this.isLive) this.footerLines = lines.length;
  }

  private eraseFooter(): string {
    const lines = this.footerLines;
    this.footerLines = 0;
    return lines > 0 ? `\x1b[${lines}F\x1b[J` : "";
  }
}
