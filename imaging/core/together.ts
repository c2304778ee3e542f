/** Waits for all of the work before it reports a failure, so that none of it goes on behind the caller's back. */
export async function together(work: readonly Promise<void>[]): Promise<void> {
  for (const outcome of await Promise.allSettled(work)) if (outcome.status === "rejected") throw outcome.reason;
}
