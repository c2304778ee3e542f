import type { Progress } from "../define/types.js";
import { jobLabel } from "../plan/job.js";
import type { JobFailed, JobStarted, RunEvent, RunResult, WorkerSummary } from "../run/events.js";
import { formatDuration } from "./text.js";

export interface RunningJob {
  readonly start: JobStarted;
  /** Milliseconds since 1970. */
  readonly since: number;
  progress?: Progress;
}

/** Where a run stands, as far as its events have told. */
export class RunState {
  planned: Readonly<Record<string, number>> = {};
  fresh: number = 0;
  accepted: number = 0;
  secondsLeft: number | undefined;
  result: RunResult | undefined;
  seconds: number = 0;
  /** Undefined for a run that uses none. */
  workers: readonly WorkerSummary[] | undefined;
  readonly doneByRule: Map<string, number> = new Map();
  readonly running: Map<string, RunningJob> = new Map();
  readonly failures: JobFailed[] = [];
  readonly errors: string[] = [];
  readonly warnings: Set<string> = new Set();

  get total(): number {
    return Object.values(this.planned).reduce((sum, count) => sum + count, 0);
  }

  get done(): number {
    return [...this.doneByRule.values()].reduce((sum, count) => sum + count, 0);
  }

  apply(event: RunEvent, time: number): void {
    switch (event.type) {
      case "planned":
        [this.planned, this.fresh] = [event.jobs, event.fresh];
        break;
      case "job-started":
        this.running.set(event.job, { start: event, since: time });
        break;
      case "job-progress":
        Object.assign(this.running.get(event.job) ?? {}, { progress: event });
        break;
      case "job-finished":
        this.doneByRule.set(event.rule, (this.doneByRule.get(event.rule) ?? 0) + 1);
        this.running.delete(event.job);
        break;
      case "job-failed":
        if (!event.willRetry) this.failures.push(event);
        this.running.delete(event.job);
        break;
      case "job-cancelled":
        this.running.delete(event.job);
        break;
      case "job-accepted":
        this.accepted++;
        break;
      case "warning":
        this.warnings.add(event.text);
        break;
      case "run-error":
        this.errors.push(event.message);
        break;
      case "workers":
        this.workers = event.workers;
        break;
      case "estimate":
        this.secondsLeft = event.secondsLeft;
        break;
      case "run-finished":
        [this.result, this.seconds] = [event.result, event.seconds];
        break;
    }
  }

  /** The end of a sentence; empty while there is no estimate. */
  timeLeft(): string {
    return this.secondsLeft && this.done < this.total ? `, about ${formatDuration(this.secondsLeft)} left` : "";
  }

  progressLine(): string {
    const failed = this.failures.length > 0 ? `, ${this.failures.length} failed` : "";
    return `${this.done} of ${this.total} jobs done${failed}, ${this.running.size} running${this.timeLeft()}`;
  }

  runningLines(now: number): string[] {
    return [...this.running.values()].map(({ start, since, progress }) => {
      const percent = progress && progress.total > 0 ? ` ${Math.floor((100 * progress.done) / progress.total)}%` : "";
      const activity = progress ? `${progress.activity}${percent}, ` : "";
      return `  ${activity}${formatDuration((now - since) / 1000)}: ${jobLabel(start.rule, start.wildcards)}`;
    });
  }
}
