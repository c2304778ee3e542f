import { parentPort } from "node:worker_threads";
import { InlineLane } from "./lane.js";
import type { Reply, Request } from "./protocol.js";

const lane = new InlineLane();

function reply(message: Reply): void {
  parentPort?.postMessage(message);
}

parentPort?.on("message", (request: Request) => {
  lane.send(request).then(
    (result) => reply({ result }),
    (thrown) => {
      const error = thrown instanceof Error ? thrown : new Error(String(thrown));
      const { expected, code } = error as { expected?: boolean; code?: string };
      reply({ error, fields: { expected, code } });
    },
  );
});
