// The thread that runs Graphviz: DOT in, positions out.

import { parentPort } from "node:worker_threads";
import { instance } from "@viz-js/viz";

void instance().then((graphviz) => {
  parentPort?.on("message", (source: string) =>
    parentPort?.postMessage(graphviz.renderString(source, { format: "json0" })),
  );
});
