// Reading a report's history back, without a browser.
import { readFileSync } from "node:fs";
import { gunzipSync } from "node:zlib";
import { Oracle } from "#orchestrator/oracle/oracle.js";
import { Recorder } from "#orchestrator/engine/history/recorder.js";
import { Replay, unpack } from "#orchestrator/report/replay/replay.js";

export function dataIn(file) {
  const [, packed] = /<script id="data"[^>]*>([^<]*)/.exec(readFileSync(file, "utf8"));
  return JSON.parse(gunzipSync(Buffer.from(packed, "base64")));
}

/** Through JSON, as the page gets it. */
export const replayOf = (history) => new Replay(unpack(JSON.parse(JSON.stringify(history))));

export const faultsAt = (replay, moment) => [...new Oracle(replay.observe(moment)).faults()];

/** Options for a run whose history has room for only so many changes. */
export function keeping(capacity) {
  return {
    onProgress({ kind, lab }) {
      if (kind === "built")
        lab.labState.recorder = new Recorder(lab.plan, lab.labState.observe(), lab.labState.now(), { capacity });
    },
  };
}
