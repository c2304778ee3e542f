/** What one thread does with each task of a pass. It keeps its open files and buffers between tasks. */
export interface TaskHandler<Task, Result> {
  run(task: Task): Result | Promise<Result>;
  close?(): void | Promise<void>;
}

/** A pass's module exports this by default. It is called once on each thread that takes part. */
export type StartHandler<Setup, Task, Result> = (
  setup: Setup,
) => TaskHandler<Task, Result> | Promise<TaskHandler<Task, Result>>;

export type Request =
  | { readonly kind: "start"; readonly module: string; readonly setup: unknown }
  | { readonly kind: "run"; readonly task: unknown }
  | { readonly kind: "finish" };

/** Structured cloning drops an error's own fields, so those that matter travel beside it. */
export type Reply =
  { readonly result: unknown } | { readonly error: Error; readonly fields: Readonly<Record<string, unknown>> };
