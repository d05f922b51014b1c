// Generating, receiving and forwarding RREQs and RREPs (§8.1 and §8.2).
import { type Address, addressOf, type Prefix } from "../../wire/address.js";
import type { RawMessage } from "../../wire/rfc5444/model.js";
import type { Millis } from "../../wire/time-value.js";
import { sequenceDistance } from "../common/sequence.js";
import type { Reception } from "../host/context.js";
import type { Client } from "./client-set.js";
import {
  HOP_COUNT,
  relayedCopy,
  replyMessage,
  requestMessage,
  type RouteMessage,
  UNKNOWN_SEQUENCE,
} from "./messages.js";
import type { Neighbor } from "./neighbor-set.js";
import type { LinkTests } from "./next-hop-monitoring.js";
import type { Parts } from "./parts.js";
import type { HeardRequest } from "./request-set.js";
import type { RouteErrors } from "./route-errors.js";
import type { LocalRoute, Evaluation, Way } from "./route-set.js";

/** How far one RREQ goes, and how long its RREP is waited for. */
export interface Attempt {
  hopLimit: number;
  wait: Millis;
}

/** The other procedures that these call on. */
export interface RouteMessageParts extends Parts {
  readonly linkTests: LinkTests;
  readonly errors: RouteErrors;
  readonly moves: { noteRefusal(prefix: Prefix, sequence: number): void };
  readonly discoveries: { readonly underWay: ReadonlyMap<Address, unknown> };
}

// What RREQs and RREPs have in common: each advertises a route (§7.7).

/** By how many later messages of its originator one can have been overtaken. */
const MOST_OVERTAKEN = 1024;

function wayOf({ context }: RouteMessageParts, { sequence, metric }: RouteMessage, nextHop: Neighbor): Way {
  return { sequence, metric: HOP_COUNT.costThrough(metric), nextHop, updatedAt: context.clock.now() };
}

/**
 * The route on the strength of which a message may be passed on. Two discoveries at once can overtake each other, so
 * a message that improved nothing goes on too, if the route is of a discovery that may still be under way.
 */
function advertisable(
  { routes }: Parts,
  prefix: Prefix,
  sequence: number,
  evaluation: Evaluation,
): LocalRoute | undefined {
  const route = routes.get(prefix);
  if (!route || evaluation === "taken") return route;
  // A number that is far behind is another router's. Since numbers wrap, it might pass for newer at our next hop.
  if (sequenceDistance(route.sequence, sequence) > MOST_OVERTAKEN) return undefined;
  return routes.isRecent(route) && route.validity !== "invalid" ? route : undefined;
}

/** It may do so while its message waits in the queue. */
function hasLeft({ clients }: Parts, { prefix }: Client): boolean {
  return clients.serving(prefix) === undefined;
}

/** A route from before the client came here tells its former router's number too. */
function nextNumber({ numbers, routes }: Parts, { prefix }: Client, held = UNKNOWN_SEQUENCE): number {
  const former = routes.get(prefix);
  return numbers.next(prefix, former ? routes.sequenceOf(former) : UNKNOWN_SEQUENCE, held);
}

// RREQs (§8.1).

const REQUEST_REPEATS = 3;

/** As a share of RREQ_WAIT_TIME, within which the repeats of all hops must fit. */
const REPEAT_PAUSE = 0.05;

function flood({ context, interfaceNames }: Parts, message: Uint8Array): void {
  for (const name of interfaceNames) context.send(name, message, 0);
}

/** Or a flood of RREQs would take each place in a full Local Route Set as it falls free, and end every own discovery. */
function placesForReplies({ discoveries, limits }: RouteMessageParts): number {
  return Math.min(discoveries.underWay.size, Math.floor(limits.routes.max / 16));
}

/** §8.1.1. The number is drawn as the message leaves, so that numbers leave in order. `doubted` gives the TargSeqNum. */
export function originateRequest(
  parts: Parts,
  client: Client,
  target: Address,
  { hopLimit, wait }: Attempt,
  doubted?: LocalRoute,
): void {
  const { context, settings, routes, requests, outbox } = parts;
  outbox.submit("request", () => {
    if (hasLeft(parts, client)) return;
    const lost = doubted ?? routes.lookUp(target, "invalid");
    const sequence = nextNumber(parts, client);
    const targetSequence = lost && routes.sequenceOf(lost);
    const request = { hopLimit, origin: client.prefix, target, sequence, metric: client.cost, targetSequence };
    requests.record(request).answerableUntil = context.clock.now() + Math.max(wait, settings.rreqWaitTime);
    flood(parts, context.encode(requestMessage(request)));
    context.count("aodvv2.rreq.originated");
  });
}

/** §8.1.2 and §8.1.3. */
export function receiveRequest(
  parts: RouteMessageParts,
  request: RouteMessage,
  raw: RawMessage,
  sender: Neighbor,
): void {
  const { context, settings, clients, sequence, neighbors, routes, requests, linkTests } = parts;
  const heardAt = context.clock.now();
  const onceConfirmed = (): (() => void) => {
    const kept = { ...raw, bytes: Uint8Array.from(raw.bytes) };
    return () => {
      // A message that is old could reach a router that has restarted since, and no longer knows better.
      if (context.clock.now() - heardAt < settings.rreqWaitTime / 2) receiveRequest(parts, request, kept, sender);
      else context.count("aodvv2.rreq.late");
    };
  };
  if (neighbors.stateOf(sender) === "blacklisted" || linkTests.isOverdue(sender)) {
    context.count("aodvv2.rreq.blacklisted");
    return linkTests.retest(sender, onceConfirmed());
  }
  if (clients.serving(request.origin)) return context.count("aodvv2.rreq.redundant");
  const client = clients.serving(request.target);
  if (!client && !sequence.relays) return context.count("aodvv2.rreq.restarting");

  const way = wayOf(parts, request, sender);
  const evaluation = routes.learn(request.origin, way, placesForReplies(parts));
  if (evaluation === "no better") parts.moves.noteRefusal(request.origin, request.sequence);
  requests.noteCopy(request);
  if (requests.isRedundant(request)) return context.count("aodvv2.rreq.redundant");
  if (evaluation === "candidate" && !client) {
    // To relay now would advertise the new route while packets still follow the old, which may lead to the very
    // neighbour that takes up the advertisement. So the link is confirmed first.
    return linkTests.test(sender, onceConfirmed());
  }
  const back = evaluation === "candidate" ? way : advertisable(parts, request.origin, request.sequence, evaluation);
  if (!back) return context.count("aodvv2.rreq.stale");
  const heard = requests.record(request);
  if (client) return originateReply(parts, request, client, back, heard.retried);
  if (request.hopLimit === 1) return;
  // Nobody relays a copy that is on its last hop, so silence then shows nothing.
  const repeats = heard.retried && request.hopLimit > 2 ? REQUEST_REPEATS : 0;
  relayRequest(parts, heard, relayedCopy(raw, back.metric), repeats);
}

/**
 * Each lossy hop of a long way may end a flood, so that all of a discovery's attempts fail. A retried RREQ is therefore
 * repeated until it is heard to go on, or is answered.
 */
function relayRequest(parts: RouteMessageParts, heard: HeardRequest, copy: Uint8Array, repeats: number): void {
  const { context, settings, routes, outbox } = parts;
  const { sequence, metric } = heard;
  const repeat = (): void => {
    const replaced = heard.sequence !== sequence || heard.metric !== metric;
    if (replaced || heard.echoed || heard.reply || outbox.length > 0) return;
    // A newer route may lead through this RREQ's target, which would accept it even just after a restart.
    const back = routes.get(heard.origin);
    if (back?.sequence !== sequence || back.validity === "invalid") return;
    context.count("aodvv2.rreq.repeated");
    relayRequest(parts, heard, copy, repeats - 1);
  };
  outbox.submit("relayed request", () => {
    heard.answerableUntil = context.clock.now() + settings.rreqWaitTime;
    flood(parts, copy);
    context.count("aodvv2.rreq.forwarded");
    if (repeats > 0) context.clock.after(settings.rreqWaitTime * REPEAT_PAUSE, repeat);
  });
}

// RREPs (§8.2).

/** §8.2.1. */
function originateReply(
  parts: RouteMessageParts,
  request: RouteMessage,
  client: Client,
  { nextHop, metric }: Way,
  insist: boolean,
): void {
  const { context, settings, sequence, linkTests, outbox } = parts;
  if (!sequence.trusted) return context.count("aodvv2.rreq.unanswered");
  // The text's limit is one short of the hops that the RREQ took, and the way back may be longer than those.
  const hopLimit = Math.max(settings.maxHopCount - request.hopLimit + 1, metric);
  outbox.submit("reply", () => {
    if (hasLeft(parts, client)) return;
    const number = nextNumber(parts, client, request.targetSequence);
    const reply = { hopLimit, origin: request.origin, target: client.prefix, sequence: number, metric: client.cost };
    linkTests.sendReply(nextHop, context.encode(replyMessage(reply)), insist);
    context.count("aodvv2.rrep.originated");
  });
}

/** §8.2.2 and §8.2.3. */
export function receiveReply(
  parts: RouteMessageParts,
  reply: RouteMessage,
  raw: RawMessage,
  reception: Reception,
): void {
  const { context, settings, clients, neighbors, routes, requests, linkTests, errors, outbox } = parts;
  const answered = clients.serving(reply.target) ? [] : requests.answeredBy(reply);
  if (answered.length === 0) return context.count("aodvv2.rrep.unsolicited");
  const sender = neighbors.hear(reception.interfaceName, reception.source);
  if (!sender) return;
  neighbors.confirm(sender);
  const evaluation = routes.learn(reply.target, wayOf(parts, reply, sender));
  const forUs = clients.serving(reply.origin) !== undefined;
  // Our own RREQ has named the number that is held here already.
  if (evaluation === "no better" && !forUs) parts.moves.noteRefusal(reply.target, reply.sequence);
  const onward = advertisable(parts, reply.target, reply.sequence, evaluation);
  if (!onward) return context.count("aodvv2.rrep.stale");
  if (!requests.recordReply(reply, answered)) return context.count("aodvv2.rrep.redundant");
  if (forUs) return;

  const back = routes.get(reply.origin);
  if (!back || back.validity === "invalid")
    return errors.reportMissing(reply.origin, addressOf(reply.target), "stranded reply");
  if (reply.hopLimit === 1) return;
  const { nextHop } = back;
  if (settings.precursors) {
    addPrecursor(onward, nextHop);
    addPrecursor(back, sender);
  }
  const copy = relayedCopy(raw, onward.metric);
  const insist = answered.some(({ retried }) => retried);
  outbox.submit("reply", () => {
    linkTests.sendReply(nextHop, copy, insist);
    context.count("aodvv2.rrep.forwarded");
  });
}

function addPrecursor(route: LocalRoute, neighbor: Neighbor): void {
  (route.precursors ??= new Set()).add(neighbor);
}
