// What takes seconds in a large network is done beside the page. A worker runs the page's own script.
import type { Prefix } from "../../../daemon/wire/address.js";
import type { Chronicle, Moment } from "../../engine/history/format.js";
import { Oracle } from "../../oracle/oracle.js";
import { extended } from "../replay/extend.js";
import { isSameState, type PairState, pairStates } from "../replay/pair-history.js";
import { Replay, type Unpacked } from "../replay/replay.js";
import { pairKey, type Survey, survey } from "../replay/survey.js";

export interface SurveyQuestion {
  moment: Moment;
  sources: string[];
  pairs: string[] | undefined;
}

export interface PairQuestion {
  source: string;
  target: Prefix;
}

/** It may be asked again for more. */
export interface PairHistory {
  states: PairState[];
  isComplete: boolean;
}

type Request = { history: Unpacked } | { chronicle: Chronicle } | SurveyQuestion | PairQuestion;

/** In milliseconds. After so long a worker says what it has, and so hears whether that is still wanted. */
const SLICE = 200;

class Answers {
  private last: { moment: Moment; oracle: Oracle } | undefined;
  private pair: { key: string; states: PairState[]; judgedTo: Moment } | undefined;

  constructor(public replay: Replay) {}

  survey({ moment, sources, pairs }: SurveyQuestion): Survey {
    if (this.last?.moment !== moment) this.last = { moment, oracle: new Oracle(this.replay.observe(moment)) };
    return survey(this.last.oracle, sources, pairs);
  }

  pairHistory({ source, target }: PairQuestion): PairHistory {
    const key = pairKey(source, target);
    if (this.pair?.key !== key) this.pair = { key, states: [], judgedTo: this.replay.stops[0]! };
    const { pair } = this;
    const [from, deadline] = [pair.judgedTo, performance.now() + SLICE];
    for (const state of pairStates(this.replay, source, target, from)) {
      if (!isSameState(pair.states.at(-1), state)) pair.states.push(state);
      pair.judgedTo = state.moment;
      if (state.moment > from && performance.now() > deadline) return { states: pair.states, isComplete: false };
    }
    return { states: pair.states, isComplete: true };
  }
}

export function serve(): void {
  let answers: Answers;
  addEventListener("message", ({ data }: MessageEvent<Request>) => {
    if ("history" in data) answers = new Answers(new Replay(data.history));
    else if ("chronicle" in data) answers.replay = new Replay(extended(answers.replay.history, data.chronicle));
    else postMessage("moment" in data ? answers.survey(data) : answers.pairHistory(data));
  });
}

let scriptUrl: string | undefined;

/** Works on one question at a time. Of those that come meanwhile, it takes the last. */
export class Helper<Question extends SurveyQuestion | PairQuestion, Answer> {
  private readonly worker: Worker;
  private wanted: Question | undefined;
  private asked: Question | undefined;

  constructor(history: Unpacked, onAnswer: (answer: Answer, question: Question) => void) {
    const script = document.getElementById("script")!.textContent;
    this.worker = new Worker((scriptUrl ??= URL.createObjectURL(new Blob([script], { type: "text/javascript" }))));
    this.worker.postMessage({ history });
    this.worker.addEventListener("message", ({ data }: MessageEvent<Answer>) => {
      const question = this.asked!;
      this.asked = undefined;
      if (question !== this.wanted) this.ask(this.wanted!);
      onAnswer(data, question);
    });
  }

  get isIdle(): boolean {
    return this.asked === undefined;
  }

  ask(question: Question): void {
    this.wanted = question;
    if (!this.asked) this.worker.postMessage((this.asked = question));
  }

  extend(chronicle: Chronicle): void {
    this.worker.postMessage({ chronicle });
  }

  close(): void {
    this.worker.terminate();
  }
}
