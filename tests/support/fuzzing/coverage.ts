// V8's block coverage. It must be started before the code that it watches is loaded.
import { Session } from "node:inspector";

export class Coverage {
  blocks = 0;
  #session = new Session();
  /** For each function, a flag for each character that has run. V8's own ranges merge and split as counts vary. */
  #reached = new Map();

  constructor() {
    this.#session.connect();
    this.#ask("Profiler.enable");
    this.#ask("Profiler.startPreciseCoverage", { callCount: true, detailed: true });
  }

  /** What has run since the last call, and never before. `keep` makes it known. */
  takeNews(covers) {
    const news = [];
    for (const { url, scriptId, functions } of this.#ask("Profiler.takePreciseCoverage").result) {
      if (!covers.test(url)) continue;
      for (const { ranges } of functions) {
        const [{ startOffset: start, endOffset: end, count }] = ranges;
        if (count === 0) continue;
        const ran = new Uint8Array(end - start);
        for (const range of ranges)
          ran.fill(Math.sign(range.count), range.startOffset - start, range.endOffset - start);
        const key = `${scriptId} ${start} ${end}`;
        const known = this.#reached.get(key);
        if (!known || exceeds(ran, known)) news.push({ key, ran });
      }
    }
    return news;
  }

  keep(news) {
    for (const { key, ran } of news) {
      const known = this.#reached.get(key) ?? new Uint8Array(ran.length);
      const isNew = (at) => ran[at] > known[at];
      for (let at = 0; at < ran.length; at++) if (isNew(at) && !isNew(at - 1)) this.blocks++;
      this.#reached.set(
        key,
        known.map((flag, at) => flag | ran[at]),
      );
    }
  }

  /** A session within one thread answers at once. */
  #ask(method, parameters) {
    let answer;
    this.#session.post(method, parameters, (error, result) => (answer = { error, result }));
    if (answer.error) throw answer.error;
    return answer.result;
  }
}

function exceeds(ran, known) {
  for (let at = 0; at < ran.length; at++) if (ran[at] > known[at]) return true;
  return false;
}
