// RREQs (§8.1).
import type { Address } from "../../wire/address.js";
import type { RawMessage } from "../../wire/rfc5444/model.js";
import type { Attempt } from "./attempts.js";
import type { Client } from "./clients.js";
import { relayedCopy, requestMessage, type RouteMessage } from "./messages.js";
import type { Neighbor } from "./neighbors.js";
import type { Parts } from "./parts.js";
import { originateReply } from "./replies.js";
import { advertisable, wayOf } from "./route-messages.js";

function flood({ context, interfaceNames }: Parts, message: Uint8Array): void {
  for (const name of interfaceNames) context.send(name, message, 0);
}

/** Or a flood of RREQs would take each place in a full Local Route Set as it falls free, and end every own discovery. */
function placesForReplies({ discoveries, limits }: Parts): number {
  return Math.min(discoveries.underWay.size, Math.floor(limits.routes.most / 16));
}

/** §8.1.1. The number is drawn as the message leaves, so that numbers leave in order. */
export function originateRequest(parts: Parts, client: Client, target: Address, { hopLimit, wait }: Attempt): void {
  const { context, settings, sequence, routes, requests, outbox } = parts;
  outbox.submit("request", () => {
    const request = { hopLimit, origin: client.prefix, target, sequence: sequence.next(), metric: client.cost };
    const lost = routes.lookUp(target, "invalid");
    requests.record(request).answerableUntil = context.clock.now() + Math.max(wait, settings.rreqWaitTime);
    flood(parts, context.encode(requestMessage(request, lost && routes.sequenceOf(lost))));
    context.count("aodvv2.rreq.originated");
  });
}

/** §8.1.2 and §8.1.3. */
export function receiveRequest(parts: Parts, request: RouteMessage, raw: RawMessage, sender: Neighbor): void {
  const { context, settings, clients, sequence, neighbors, routes, requests, linkTests, outbox } = parts;
  if (neighbors.stateOf(sender) === "blacklisted" || linkTests.isOverdue(sender))
    return context.count("aodvv2.rreq.blacklisted");
  if (clients.serving(request.origin)) return context.count("aodvv2.rreq.redundant");
  const client = clients.serving(request.target);
  if (!client && !sequence.relays) return context.count("aodvv2.rreq.restarting");

  const way = wayOf(parts, request, sender);
  const uptake = routes.learn(request.origin, way, placesForReplies(parts));
  if (requests.isRedundant(request)) return context.count("aodvv2.rreq.redundant");
  if (uptake === "candidate" && !client) {
    // To relay now would advertise the new route while packets still follow the old, which may lead to the very
    // neighbour that takes up the advertisement. So the link is confirmed first.
    const kept = { ...raw, bytes: Uint8Array.from(raw.bytes) };
    return linkTests.test(sender, () => {
      // A message that is old could reach a router that has restarted since, and no longer knows better.
      if (context.clock.now() - way.updatedAt < settings.rreqWaitTime / 2) receiveRequest(parts, request, kept, sender);
      else context.count("aodvv2.rreq.late");
    });
  }
  const back = uptake === "candidate" ? way : advertisable(parts, request.origin, uptake);
  if (!back) return context.count("aodvv2.rreq.stale");
  const heard = requests.record(request);
  if (client) return originateReply(parts, request, client, back);
  if (request.hopLimit === 1) return;
  const copy = relayedCopy(raw, back.metric);

  outbox.submit("relayed request", () => {
    heard.answerableUntil = context.clock.now() + settings.rreqWaitTime;
    flood(parts, copy);
    context.count("aodvv2.rreq.forwarded");
  });
}
