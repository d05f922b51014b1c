// Next hop monitoring (§7.2): whether the link to a neighbour works both ways.
import type { Address } from "../../wire/address.js";
import type { Millis } from "../../wire/time-value.js";
import { entryOf } from "../common/collections.js";
import { addSequence } from "../common/sequence.js";
import { Alarm } from "../common/timers.js";
import { InvalidMessageError, type Reception, type Timer } from "../host/context.js";
import { radioReports } from "../metrics/radio-reports.js";
import type { Nhdp } from "../nhdp/nhdp.js";
import { type Acknowledgement, acknowledgementMessage } from "./messages.js";
import type { Neighbor } from "./neighbor-set.js";
import type { Parts } from "./parts.js";

// Finds out with RREP_Acks whether a link works both ways (§7.2 and §8.3).

const MAX_WAITING = 8;

/** How often a request is repeated where the link is thought to lose packets. All fall within one RREP_Ack timeout. */
const QUICK_REPEATS = 4;

/** How often the pause between retests doubles. A link that is truly one-way then costs little. */
const RETEST_DOUBLINGS = 4;

interface Test {
  retries: number;
  /** Leads to the blacklist, so only the test of a Heard neighbour has one. */
  timeout?: Timer;
  repeats?: Timer;
  /** The latest RREP for this neighbour, which is repeated with the request (§8.2.1). */
  reply?: Uint8Array;
  waiting: (() => void)[];
}

export class LinkTests {
  private readonly tests = new Map<Neighbor, Test>();
  /** Since each was last confirmed. */
  private readonly retests = new WeakMap<Neighbor, { count: number; nextAt: Millis }>();

  constructor(private readonly parts: Parts) {}

  /** Whether a test is under way whose failure blacklists the neighbour. */
  isOnTrial(neighbor: Neighbor): boolean {
    return this.tests.get(neighbor)?.timeout !== undefined;
  }

  /** Its RREQs are ignored from then on. The retries outlast a discovery, which could otherwise never avoid it. */
  isOverdue(neighbor: Neighbor): boolean {
    return (this.tests.get(neighbor)?.retries ?? 0) > 0;
  }

  /**
   * With a request for an acknowledgement in the same packet, unless the link is confirmed. With `insist`, both are
   * repeated over any link, and soon enough that the routers further on still await the RREP.
   */
  sendReply(neighbor: Neighbor, reply: Uint8Array, insist: boolean): void {
    const { context, neighbors } = this.parts;
    const test = insist || neighbors.stateOf(neighbor) === "heard" ? this.begin(neighbor) : undefined;
    if (test) test.reply = reply;
    if (test && insist) this.repeat(neighbor, test);
    context.sendTo(neighbor.interfaceName, neighbor.address, test ? [this.request(neighbor), reply] : [reply]);
  }

  /** Tests a link that no RREP is about to cross. `then` runs if the test succeeds. */
  test(neighbor: Neighbor, then?: () => void): void {
    const fresh = !this.tests.has(neighbor);
    const test = this.begin(neighbor);
    if (then) this.afterSuccess(test, then);
    if (fresh) this.ask(neighbor, test);
  }

  /**
   * A neighbour that is blacklisted or overdue has been heard again. A few lost packets look like a one-way link, so it
   * is asked anew, and stays excluded unless it answers. `then` runs if it does.
   */
  retest(neighbor: Neighbor, then: () => void): void {
    const { context, settings } = this.parts;
    const now = context.clock.now();
    const { count, nextAt } = this.retests.get(neighbor) ?? { count: 0, nextAt: now };
    if (now < nextAt) return;
    const pause = settings.rrepAckTimeout * 2 ** Math.min(count, RETEST_DOUBLINGS);
    this.retests.set(neighbor, { count: count + 1, nextAt: now + pause });
    context.count("aodvv2.neighbors.retested");
    const test = this.begin(neighbor);
    // Its discovery has been tried again, or is another.
    test.reply = undefined;
    this.afterSuccess(test, then);
    this.repeat(neighbor, test);
    this.ask(neighbor, test);
  }

  /** §8.3.2 and §13.4.4.3. */
  receive({ requested, stamp }: Acknowledgement, { interfaceName, source }: Reception): void {
    const { context, neighbors, outbox } = this.parts;
    if (context.isSecured() && stamp === undefined) throw new InvalidMessageError("an RREP_Ack needs a TIMESTAMP");
    context.count("aodvv2.ack.received");
    if (requested) {
      return outbox.submit("ack", () => {
        const response = acknowledgementMessage(context.family, { requested: false, stamp });
        context.sendTo(interfaceName, source, [context.encode(response, interfaceName)]);
        context.count("aodvv2.ack.sent");
      });
    }
    const neighbor = neighbors.find(interfaceName, source);
    if (!neighbor || !this.tests.has(neighbor)) return context.count("aodvv2.ack.unexpected");
    if (context.isSecured() && stamp !== neighbor.ackStamp) return context.count("aodvv2.ack.replayed");
    if (neighbor.confirmed) this.end(neighbor);
    else neighbors.confirm(neighbor);
  }

  /** However the outcome became known. */
  end(neighbor: Neighbor): void {
    if (neighbor.confirmed) this.retests.delete(neighbor);
    const test = this.tests.get(neighbor);
    if (!test) return;
    this.tests.delete(neighbor);
    test.timeout?.cancel();
    test.repeats?.cancel();
    neighbor.ackStamp = addSequence(neighbor.ackStamp, 1);
    if (neighbor.confirmed) for (const then of test.waiting) then();
  }

  private begin(neighbor: Neighbor): Test {
    const test = entryOf(this.tests, neighbor, (): Test => ({ retries: 0, waiting: [] }));
    if (!test.timeout && this.parts.neighbors.stateOf(neighbor) === "heard") this.await(neighbor, test);
    return test;
  }

  private afterSuccess(test: Test, then: () => void): void {
    if (test.waiting.length < MAX_WAITING) test.waiting.push(then);
    else this.parts.context.count("aodvv2.rreq.unconfirmed");
  }

  private await(neighbor: Neighbor, test: Test): void {
    const { context, settings, neighbors } = this.parts;
    test.timeout = context.clock.after(settings.rrepAckTimeout * 2 ** test.retries, () => {
      if (test.retries++ === settings.rrepRetries) return neighbors.blacklist(neighbor);
      this.await(neighbor, test);
      this.ask(neighbor, test);
    });
  }

  /** The last request has a whole timeout for its answer, since the link may be slow. */
  private repeat(neighbor: Neighbor, test: Test, left = QUICK_REPEATS): void {
    const { context, settings } = this.parts;
    test.repeats?.cancel();
    test.repeats = context.clock.after(settings.rrepAckTimeout / (left > 0 ? QUICK_REPEATS + 1 : 1), () => {
      if (left === 0) return test.timeout ? undefined : this.end(neighbor);
      this.repeat(neighbor, test, left - 1);
      this.ask(neighbor, test);
    });
  }

  private ask(neighbor: Neighbor, test: Test): void {
    const { context, outbox } = this.parts;
    outbox.submit("ack", () => {
      if (this.tests.get(neighbor) !== test) return;
      if (test.reply) context.count("aodvv2.rrep.repeated");
      const messages = [this.request(neighbor), ...(test.reply ? [test.reply] : [])];
      context.sendTo(neighbor.interfaceName, neighbor.address, messages);
    });
  }

  private request({ ackStamp, interfaceName }: Neighbor): Uint8Array {
    const { context } = this.parts;
    context.count("aodvv2.ack.requested");
    return context.encode(acknowledgementMessage(context.family, { requested: true, stamp: ackStamp }), interfaceName);
  }
}

// What others know of the links to neighbours (§7.2): the kernel, a DLEP radio, and NHDP.

export class LinkEvidence {
  /** NHDP's symmetric links, by interface and address. */
  private symmetric = new Set<string>();

  constructor(
    private readonly parts: Parts & { readonly linkTests: LinkTests },
    nhdp: Nhdp | undefined,
  ) {
    const { context, settings } = parts;
    context
      .facility("forwardingWatch")
      .watchNeighbors(context.family, settings.linkTimeout, (name, address) => this.unanswered(name, address));
    radioReports(context).onDestinationDown(({ interfaceName, addresses }) => {
      for (const address of addresses) this.broken(interfaceName, address);
    });
    if (!nhdp) return;
    const check = new Alarm(context.clock, () => this.follow(nhdp));
    nhdp.extend({ neighborhoodChanged: () => check.noLaterThan(context.clock.now()) });
  }

  isSymmetric(interfaceName: string, address: Address): boolean {
    return this.symmetric.has(`${interfaceName} ${address}`);
  }

  /** While a link is being tested, the kernel's failure is that test's answer. */
  private unanswered(interfaceName: string, address: Address): void {
    const { neighbors, linkTests } = this.parts;
    const neighbor = neighbors.find(interfaceName, address);
    if (neighbor && linkTests.isOnTrial(neighbor)) neighbors.blacklist(neighbor);
    else if (neighbor) neighbors.lose(neighbor);
  }

  private broken(interfaceName: string, address: Address): void {
    const neighbor = this.parts.neighbors.find(interfaceName, address);
    if (neighbor) this.parts.neighbors.lose(neighbor);
  }

  private follow({ neighborhood }: Nhdp): void {
    const { neighbors } = this.parts;
    const before = this.symmetric;
    const links = [...neighborhood.links()].filter(({ status }) => status === "symmetric");
    this.symmetric = new Set(links.flatMap((link) => link.addresses.map((one) => `${link.interfaceName} ${one}`)));
    for (const neighbor of neighbors.all()) {
      const was = before.has(`${neighbor.interfaceName} ${neighbor.address}`);
      const is = this.isSymmetric(neighbor.interfaceName, neighbor.address);
      if (is && !was) neighbors.confirm(neighbor);
      else if (was && !is) neighbors.lose(neighbor);
    }
  }
}
