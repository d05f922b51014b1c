// What takes seconds in a large network is done beside the page. A worker runs the page's own script.
import type { Moment } from "../../engine/history/format.js";
import { Oracle } from "../../oracle/oracle.js";
import { momentsToPlot, reachAt, type ReachPoint, type Survey, survey } from "../replay/survey.js";
import { Replay, type Unpacked } from "../replay/replay.js";

interface Question {
  moment: Moment;
  sources: string[];
}

type Request = { history: Unpacked; plot: boolean } | Question;

export function serve(): void {
  let replay: Replay;
  let last: { moment: Moment; oracle: Oracle } | undefined;
  addEventListener("message", ({ data }: MessageEvent<Request>) => {
    if ("history" in data) {
      replay = new Replay(data.history);
      if (!data.plot) return;
      for (const moment of momentsToPlot(replay)) postMessage(reachAt(replay, moment));
      postMessage(null);
    } else {
      const { moment, sources } = data;
      if (last?.moment !== moment) last = { moment, oracle: new Oracle(replay.observe(moment)) };
      postMessage(survey(last.oracle, sources));
    }
  });
}

function startWorker(request: Request): Worker {
  const script = new Blob([document.getElementById("script")!.textContent], { type: "text/javascript" });
  const worker = new Worker(URL.createObjectURL(script));
  worker.postMessage(request);
  return worker;
}

/** Null comes after the last point. */
export function plotReachability(history: Unpacked, onPoint: (point: ReachPoint | null) => void): void {
  const worker = startWorker({ history, plot: true });
  worker.addEventListener("message", ({ data }: MessageEvent<ReachPoint | null>) => {
    if (!data) worker.terminate();
    onPoint(data);
  });
}

/** Works on one question at a time, and tells only the answer to the latest. */
export class Surveyor {
  private readonly worker: Worker;
  private wanted: Question | undefined;
  private asked: Question | undefined;

  constructor(history: Unpacked, onAnswer: (answer: Survey) => void) {
    this.worker = startWorker({ history, plot: false });
    this.worker.addEventListener("message", ({ data }: MessageEvent<Survey>) => {
      const current = this.asked === this.wanted;
      this.asked = undefined;
      if (current) onAnswer(data);
      else this.ask(this.wanted!);
    });
  }

  ask(question: Question): void {
    this.wanted = question;
    if (!this.asked) this.worker.postMessage((this.asked = question));
  }
}
