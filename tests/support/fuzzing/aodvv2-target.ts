// Any packet from a neighbour, to an AODVv2 router that has a route and a discovery under way.
import { encodeMessage, encodePacket } from "#daemon/wire/rfc5444/encode.js";
import { ack, B, FAR, OnDemandRouter, OTHER, rerr, rrep, rreq, US } from "../aodvv2-router.js";

export const covers = /daemon\/protocols\/aodvv2\//;

const packet = (...messages) => encodePacket({}, messages.map(encodeMessage));

export const seeds = [
  packet(rreq(), rrep({ origin: FAR, target: OTHER })),
  packet(rreq({ target: US, origin: "10.0.5.0/24" }), ack(false, 1)),
  packet(ack(true, 7), rrep({ target: OTHER })),
  packet(rerr(FAR, 100, US)),
];

export function run(bytes) {
  const router = new OnDemandRouter();
  router.discover(FAR, B);
  router.use(FAR);
  router.trap(OTHER);
  router.hearPacket(B, bytes);
  router.wait(400_000);
  if (router.view("aodvv2-routes").length > 0) throw new Error("a route has outlived every timer");
}
