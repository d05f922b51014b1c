// What the reader has chosen to look at, and what the oracle says of it. Every panel draws from this alone.
import { type Family, FAMILY_NAME, familyOf, type Prefix } from "../../../daemon/wire/address.js";
import type { Millis } from "../../../daemon/wire/time-value.js";
import type { Moment, PageData } from "../../engine/history/format.js";
import type { StepFault } from "../../model/faults.js";
import type { FamilyOracle } from "../../oracle/family-oracle.js";
import type { Fault } from "../../oracle/fault.js";
import type { Observation } from "../../oracle/observation.js";
import { Oracle } from "../../oracle/oracle.js";
import type { InstalledRoute } from "../../oracle/route-table.js";
import type { Replay } from "../replay/replay.js";
import type { Survey } from "../replay/survey.js";
import { Surveyor } from "./worker.js";

export interface Selection {
  /** Between two moments, only positions change. */
  time: Millis;
  moment: Moment;
  source: string;
  target: Prefix;
  /** Whose table and log are shown. */
  node: string;
}

export interface Journey {
  walk: string[];
  /** By node: the route that it uses. */
  routes: Map<string, InstalledRoute | undefined>;
  /** The oracle's. */
  fault: Fault | undefined;
  /** Where the packet is lost, which is no fault if nothing asks for its delivery. */
  loss: Fault | undefined;
  /** The packet arrives, but by the way that failed a step, or only by the routes. */
  unwanted?: StepFault | undefined;
}

/** The faults of steps that the oracle has no name for. */
export const UNWANTED: Partial<Record<StepFault["kind"], string>> = {
  "wrong-path": "wrong path",
  "costly-path": "costly path",
  delivered: "still delivered",
  dropped: "dropped",
};

/** How a story of the oracle's begins. */
const TOLD_PAIR = /(\S+) -> (\S+(?: at \S+)?) \((IPv[46])\)/;

export class View {
  selection: Selection;
  observation!: Observation;
  oracle!: Oracle;
  /** Nothing, while the oracle is at work. */
  survey: Survey | undefined;
  private readonly surveyor: Surveyor;
  private readonly listeners: (() => void)[] = [];
  private surveyed: string[] = [];
  private drawing = false;
  /** The fault to show when the oracle first answers: the pair's, or any if the failure named no pair known here. */
  private opensOn: "pair" | "any" | undefined;

  constructor(
    readonly replay: Replay,
    readonly failure: PageData["failure"],
  ) {
    const { history } = replay;
    const time = Math.min(failure?.at ?? Infinity, history.end);
    this.observe(replay.momentAt(time));
    const told = this.toldPair(failure?.message ?? "") ?? this.pairOf(failure?.fault);
    const pair = told ?? this.anyPair();
    this.selection = { time, moment: replay.momentAt(time), node: pair.source, ...pair };
    this.opensOn = failure && (told ? "pair" : "any");
    this.surveyor = new Surveyor(history, (survey) => this.learn(survey));
    this.ask();
  }

  get family(): Family {
    return familyOf(this.selection.target);
  }

  get familyOracle(): FamilyOracle | undefined {
    return this.oracle.families.find(({ family }) => family === this.family);
  }

  onChange(listener: () => void): void {
    this.listeners.push(listener);
  }

  select(change: Partial<Selection>): void {
    const before = this.selection;
    const { moment, source, node } = (this.selection = { ...before, ...change });
    this.opensOn = undefined;
    if (moment !== before.moment) this.observe(moment);
    if (moment !== before.moment || !this.surveyed.includes(source) || !this.surveyed.includes(node)) this.ask();
    this.redraw();
  }

  goToTime(time: Millis): void {
    const { history } = this.replay;
    const within = Math.max(0, Math.min(history.end, Math.round(time)));
    const moment = this.replay.momentAt(within);
    // Between checkpoints nothing is known, so the clock does not rest there.
    this.select({ moment, time: moment < history.dropped.wholeFrom ? Math.max(0, history.times[moment]!) : within });
  }

  goToMoment(moment: Moment): void {
    const { times, dropped } = this.replay.history;
    if (moment < dropped.wholeFrom && !dropped.checkpoints.includes(moment)) this.goToTime(times[moment]!);
    else this.select({ moment, time: Math.max(0, times[moment]!) });
  }

  showFault({ source, prefix = "", node }: StepFault): void {
    this.select({ source, target: prefix, node });
  }

  journey(): Journey {
    const { source, target } = this.selection;
    const fault = this.survey?.chosen.find((one) => one.source === source && one.prefix === target);
    const oracle = this.familyOracle;
    const [vertex, destination] = [oracle?.graph.byName.get(source), oracle?.destinations.get(target)];
    const walks = destination && oracle!.walksTo(destination, fault?.traffic);
    const visits = vertex && walks ? walks.visitsFrom(vertex) : [];
    const routes = new Map(visits.toReversed().map(({ at, route }) => [at.name, route]));
    if (fault) return { walk: fault.walk, routes, fault, loss: fault };
    if (!vertex || !walks) return { walk: [], routes, fault, loss: undefined };
    const walk = walks.pathFrom(vertex).map(({ name }) => name);
    if (walks.from(vertex).fails) return { walk, routes, fault, loss: oracle!.faultOn(walks, vertex, destination) };
    const refused = this.failure?.fault;
    const sameWay = refused?.walk.every((name, index) => name === walk[index]);
    const isRefused = refused?.prefix === target && refused.kind in UNWANTED && sameWay;
    return { walk, routes, fault, loss: undefined, unwanted: isRefused ? refused : undefined };
  }

  /** Once for each frame, however fast the slider moves. */
  redraw(): void {
    document.body.dataset.state = "busy";
    if (this.drawing) return;
    this.drawing = true;
    requestAnimationFrame(() => {
      this.drawing = false;
      for (const listener of this.listeners) listener();
      if (this.survey) document.body.dataset.state = "ready";
    });
  }

  private observe(moment: Moment): void {
    this.observation = this.replay.observe(moment);
    this.oracle = new Oracle(this.observation);
  }

  private ask(): void {
    const { moment, source, node } = this.selection;
    this.survey = undefined;
    // A reader most often goes on to a node of the path, which then needs no second pass.
    this.surveyed = [source, node, ...this.journey().walk];
    this.surveyor.ask({ moment, sources: this.surveyed });
  }

  private learn(survey: Survey): void {
    this.survey = survey;
    const any = this.opensOn === "any" ? [...survey.kinds.values()][0]?.examples[0] : undefined;
    const fault = this.opensOn && (any ?? this.journey().fault ?? this.journey().unwanted);
    if (fault) this.showFault(fault);
    this.redraw();
  }

  private toldPair(message: string): Pick<Selection, "source" | "target"> | undefined {
    const [, source = "", label, familyName] = TOLD_PAIR.exec(message) ?? [];
    const oracle = this.oracle.families.find(({ family }) => FAMILY_NAME[family] === familyName);
    if (!oracle?.graph.byName.has(source)) return undefined;
    const destination = [...oracle.destinations.values()].find((one) => one.label === label);
    return destination && { source, target: destination.prefix };
  }

  private pairOf(fault: StepFault | undefined): Pick<Selection, "source" | "target"> | undefined {
    const { source = "", prefix = "" } = fault ?? {};
    return this.oracle.families.some(({ destinations }) => destinations.has(prefix))
      ? { source, target: prefix }
      : undefined;
  }

  private anyPair(): Pick<Selection, "source" | "target"> {
    const { graph, destinations } = this.oracle.families[0]!;
    return { source: graph.vertices[0]!.name, target: [...destinations.keys()].at(-1) ?? "" };
  }
}
