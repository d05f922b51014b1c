// What the reader has chosen to look at, and what the oracle says of it. Every panel draws from this alone.
import { type Family, familyOf, isMulticast } from "../../../daemon/wire/address.js";
import type { Millis } from "../../../daemon/wire/time-value.js";
import type { Moment, PageData, PageUpdate, Subject } from "../../engine/history/format.js";
import type { StepFault } from "../../model/faults.js";
import type { FamilyOracle } from "../../oracle/family-oracle.js";
import { Oracle } from "../../oracle/oracle.js";
import { extended } from "../replay/extend.js";
import { Replay, unpack } from "../replay/replay.js";
import { pairKey, type Survey } from "../replay/survey.js";
import { type Journey, journeyOf } from "./journey.js";
import type { LiveLab } from "./live-lab.js";
import { type Opening, openingOf, type Pair, wayBack } from "./opening.js";
import { atMoment, atTime, fragmentOf, type Selection, selectionIn } from "./selection.js";
import { Helper, type PairHistory, type PairQuestion, type SurveyQuestion } from "./worker.js";

/** Playing takes this long at most, and is never slower than the run was. */
const LONGEST_PLAY: Millis = 20_000;

/** Browsers ignore a page that changes its address too often. */
const ADDRESS_PAUSE: Millis = 150;

export class View {
  replay: Replay;
  data: Omit<PageData, "history">;
  selection: Selection;
  readonly opening: Opening;
  /** The last that the oracle gave, which may be of another moment. */
  lastSurvey: Survey | undefined;
  pairHistory: PairHistory | undefined;
  /** While playing, the time goes on from this. */
  playing: { time: Millis; since: number } | undefined;
  /** A live view keeps to the present until the reader goes back. */
  following: boolean;
  /** Counts the times that the map was asked to show the chosen path or node. */
  focus: { on: "path" | "node"; count: number } | undefined;
  private observed: { moment: Moment; oracle: Oracle } | undefined;
  private readonly surveyor: Helper<SurveyQuestion, Survey>;
  /** It starts once the oracle has answered, so that a large report opens sooner. */
  private historian: Helper<PairQuestion, PairHistory> | undefined;
  private asked: SurveyQuestion | undefined;
  private answered: SurveyQuestion | undefined;
  private drawing = false;
  private addressTimer: number | undefined;
  /** The fault to show when the oracle answers: the pair's, or any if the failure named no pair known here. */
  private opensOn: "pair" | "any" | undefined;

  constructor(
    { history, ...data }: PageData,
    private readonly draw: (view: View) => void,
    readonly lab?: LiveLab,
  ) {
    this.replay = new Replay(unpack(history));
    this.data = data;
    const { isGuess, ...opening } = (this.opening = openingOf(this.replay, data, ({ moment }) =>
      this.oracleAt(moment),
    ));
    this.selection = { ...opening, node: opening.source, link: undefined, scope: data.overview.scope };
    this.following = lab !== undefined;
    this.surveyor = new Helper(this.replay.history, (survey, question) => this.learn(survey, question));
    if (location.hash) this.followAddress();
    else this.showOpening();
  }

  get oracle(): Oracle {
    return this.oracleAt(this.selection.moment);
  }

  get family(): Family {
    return familyOf(this.selection.target);
  }

  get familyOracle(): FamilyOracle | undefined {
    return this.oracle.families.find(({ family }) => family === this.family);
  }

  /** Nothing, while the oracle is at work. What never rests is shown a little late, and not never. */
  get survey(): Survey | undefined {
    return this.answered === this.asked || this.following || this.playing ? this.lastSurvey : undefined;
  }

  get subjects(): Subject[] {
    const { time } = this.selection;
    return this.data.overview.subjects.filter(({ from, to = Infinity }) => from <= time && time <= to);
  }

  /** The multicast that is chosen: the last to have begun, or else the first. */
  get group(): Subject | undefined {
    const { source, target, time } = this.selection;
    if (!target || !isMulticast(target)) return undefined;
    const all = this.data.overview.subjects.filter((one) => one.source === source && one.target === target);
    return all.findLast(({ from }) => from <= time) ?? all[0];
  }

  /** Those whose packets must arrive just now. Nothing stands for all. */
  judgedPairs(): Pair[] | undefined {
    const { subjects } = this;
    if (this.selection.scope === "all" || subjects.some(({ source }) => source === undefined)) return undefined;
    return subjects.flatMap(({ source, target, receivers, answered }) => {
      const pair = { source: source!, target: target! };
      const back = answered && wayBack(this.oracle, pair);
      return receivers ? [] : [pair, ...(back ? [back] : [])];
    });
  }

  journey(): Journey {
    const { source, target } = this.selection;
    const fault = this.survey?.chosen.find((one) => one.source === source && one.prefix === target);
    const journey = journeyOf(this.familyOracle, this.selection, fault, this.data.failure?.fault);
    if (!fault || this.answered?.moment === this.selection.moment) return journey;
    // The verdict is late, and the way is not.
    const present = journeyOf(this.familyOracle, this.selection);
    return { ...present, fault: present.loss };
  }

  select(change: Partial<Selection>): void {
    if (change.time !== undefined) [this.playing, this.following] = [undefined, false];
    this.opensOn = undefined;
    this.change(change);
    clearTimeout(this.addressTimer);
    this.addressTimer = window.setTimeout(() => {
      this.addressTimer = undefined;
      history.replaceState(null, "", fragmentOf(this.selection, !this.following));
      this.redraw();
    }, ADDRESS_PAUSE);
  }

  goToTime(time: Millis): void {
    this.select(atTime(this.replay, time));
  }

  goToMoment(moment: Moment, time?: Millis): void {
    this.select(atMoment(this.replay, moment, time));
  }

  showFault({ source, prefix = "", node }: StepFault): void {
    this.select({ source, target: prefix, node });
  }

  showOnMap(on: "path" | "node"): void {
    this.focus = { on, count: (this.focus?.count ?? 0) + 1 };
    this.redraw();
  }

  /** Back to where the page opened. */
  showFailure(): void {
    this.select({ time: this.selection.time });
    this.showOpening();
  }

  followAddress(): void {
    const change = selectionIn(location.hash, this.replay);
    if (change.time !== undefined) [this.playing, this.following] = [undefined, false];
    this.change(change);
  }

  togglePlay(): void {
    const { start, end } = this.replay.history;
    const { time } = this.selection;
    const wasPlaying = this.playing !== undefined;
    this.select({ time });
    if (!wasPlaying) this.playing = { time: time < end ? time : start, since: performance.now() };
  }

  follow(): void {
    this.goToTime(Infinity);
    this.following = true;
  }

  extend({ chronicle, overview = this.data.overview }: PageUpdate): void {
    const { history } = this.replay;
    this.data = { ...this.data, overview };
    if (chronicle.times.length === 0 && !chronicle.positions) history.end = chronicle.end;
    else {
      this.replay = new Replay(extended(history, chronicle));
      for (const helper of [this.surveyor, this.historian]) helper?.extend(chronicle);
      this.askPair();
    }
    this.change(this.following ? atTime(this.replay, Infinity) : {});
  }

  close(): void {
    for (const helper of [this.surveyor, this.historian]) helper?.close();
  }

  /** Once for each frame, however fast the slider moves. */
  redraw(): void {
    document.body.dataset.state = "busy";
    if (this.drawing) return;
    this.drawing = true;
    requestAnimationFrame(() => {
      this.drawing = false;
      if (this.playing) this.advance(this.playing);
      this.draw(this);
      const isSettled = !this.drawing && this.answered === this.asked && this.addressTimer === undefined;
      // The pair's history comes after the verdicts.
      if (isSettled) document.body.dataset.state = this.historian?.isIdle ? "ready" : "judged";
    });
  }

  private showOpening(): void {
    const { isGuess, ...opening } = this.opening;
    this.change({ ...opening, node: opening.source });
    this.opensOn = this.data.failure && (isGuess ? "any" : "pair");
    if (this.answered === this.asked) this.showFaultOfOpening();
  }

  private showFaultOfOpening(): void {
    const any = this.opensOn === "any" ? [...this.survey!.kinds.values()][0]?.examples[0] : undefined;
    const fault = this.opensOn && (any ?? this.journey().fault ?? this.journey().unwanted);
    if (fault) this.change({ source: fault.source, target: fault.prefix!, node: fault.node });
    if (this.opensOn) this.showOnMap("path");
    this.opensOn = undefined;
  }

  private advance(from: { time: Millis; since: number }): void {
    const { start, end } = this.replay.history;
    const time = from.time + Math.max(1, (end - start) / LONGEST_PLAY) * (performance.now() - from.since);
    if (time < end) this.change(atTime(this.replay, time));
    else if (this.lab) this.follow();
    else this.goToTime(end);
  }

  private change(change: Partial<Selection>): void {
    const before = this.selection;
    const { moment, source, target, node } = (this.selection = { ...before, ...change });
    if (source !== before.source || target !== before.target) {
      this.pairHistory = undefined;
      this.askPair();
    }
    const { asked } = this;
    const pairs = this.judgedPairs()?.map((pair) => pairKey(pair.source, pair.target));
    const isKnown = asked?.moment === moment && String(asked.pairs) === String(pairs);
    if (!isKnown || !asked.sources.includes(source) || !asked.sources.includes(node)) {
      // A reader most often goes on to a node of the path, which then needs no second pass.
      const sources = [source, node, ...journeyOf(this.familyOracle, this.selection).walk];
      this.surveyor.ask((this.asked = { moment, sources, pairs }));
    }
    this.redraw();
  }

  private oracleAt(moment: Moment): Oracle {
    if (this.observed?.moment !== moment) this.observed = { moment, oracle: new Oracle(this.replay.observe(moment)) };
    return this.observed.oracle;
  }

  private learn(survey: Survey, question: SurveyQuestion): void {
    [this.lastSurvey, this.answered] = [survey, question];
    if (question === this.asked) this.showFaultOfOpening();
    if (!this.historian) {
      this.historian = new Helper(this.replay.history, (states, pair) => this.learnPair(states, pair));
      this.askPair();
    }
    this.redraw();
  }

  private askPair(): void {
    const { source, target } = this.selection;
    if (target && !isMulticast(target)) this.historian?.ask({ source, target });
  }

  private learnPair(history: PairHistory, { source, target }: PairQuestion): void {
    if (source !== this.selection.source || target !== this.selection.target) return;
    this.pairHistory = history;
    if (!history.isComplete && this.historian!.isIdle) this.askPair();
    this.redraw();
  }
}
