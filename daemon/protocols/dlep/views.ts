// Sessions and destinations, for manetctl. The family of a row is that of its session's connection.
import { familyOf } from "../../wire/address.js";
import { describeStatus, METRICS } from "../../wire/dlep/model.js";
import type { Protocol, Row } from "../host/context.js";
import type { Destination } from "./destinations.js";
import type { Connection } from "./modem-link.js";
import type { Modems } from "./modems.js";
import type { RouterSession } from "./router-session.js";

type Entry = Connection & { name: string; via: string; session: RouterSession };

export function dlepViews(modems: Modems): Protocol["views"] {
  const entries = (): Entry[] =>
    [...modems.links].flatMap(([name, { connections, options }]) =>
      [...connections].map(([session, connection]) => ({ ...connection, name, via: options.link.via, session })),
    );
  return {
    sessions: () => entries().map(sessionRow),
    destinations: () => entries().flatMap((entry) => entry.session.destinations.all().map((one) => row(entry, one))),
  };
}

function sessionRow({ name, via, session, point }: Entry): Row {
  const { peer } = session;
  return {
    family: familyOf(point.address),
    interface: name,
    via,
    modem: point.address,
    port: point.port,
    tls: point.tls,
    state: session.state,
    peerType: peer?.peerType.description ?? null,
    securedMedium: peer?.peerType.securedMedium ?? null,
    heartbeatSeconds: peer ? peer.heartbeatInterval / 1000 : null,
    offeredExtensions: peer?.extensions.map(String) ?? [],
    extensions: session.agreedExtensions.map(String),
    destinations: session.destinations.size,
  };
}

function row({ name, point }: Entry, { mac, prefixes, metrics, requestStatus }: Destination): Row {
  return {
    family: familyOf(point.address),
    interface: name,
    mac,
    addresses: [...prefixes.addresses],
    subnets: [...prefixes.subnets],
    ...Object.fromEntries(METRICS.map((metric) => [metric, metrics[metric] ?? null])),
    request: requestStatus === undefined ? null : describeStatus({ code: requestStatus }),
  };
}
