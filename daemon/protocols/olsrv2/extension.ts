// How other protocols join in OLSRv2 (RFC 7181 §22), and how management watches it.
import type { Message, RawMessage } from "../../wire/rfc5444/model.js";
import { LocalRouter } from "./local-router.js";
import type { Tc } from "./messages.js";
import type { MprPolicy } from "./mpr.js";
import { NeighborStates, type Peer } from "./neighbor-state.js";
import type { RoutingTuple } from "./routing-set.js";
import { type Advertised, Advertiser, type TcSent } from "./tc-generation.js";
import { Topology } from "./topology.js";

/** What another protocol may follow and change. It attaches with `Olsrv2.extend`. */
export interface Olsrv2Extension {
  /** Sees a TC before anything is changed, and may discard it by throwing InvalidMessageError. */
  inspectTc?(tc: Tc, message: Message): void;
  /** A say in the choice of routing MPRs. Only the first extension that has one is asked. */
  readonly mprPolicy?: MprPolicy;
  /** Called whenever MPRs have been selected. Gives what TCs are to say from now on. */
  advertising?(advertised: Advertised, peers: readonly Peer[]): Advertised;
  tcProcessed?(tc: Tc): void;
  /** A flooded message has this router's originator address, but this router did not send it. */
  impersonated?(): void;
  /** Any flooded message that has this router's originator address. */
  ownMessage?(message: RawMessage): void;
  routesComputed?(): void;
}

/** For the performance objects of RFC 7184. Sizes are a message's octets. */
export interface Olsrv2Observer {
  tcSent(...sent: Parameters<TcSent>): void;
  tcProcessed(interfaceName: string, size: number): void;
  forwarded(interfaceName: string, messageType: number, size: number): void;
  mprsComputed(): void;
  routesComputed(): void;
}

/** The information bases, for extensions and management to read. With several topologies, those of the default one. */
export interface Olsrv2Bases {
  router: LocalRouter;
  states: NeighborStates;
  topology: Topology;
  advertiser: Readonly<Pick<Advertiser, "current" | "ansn">>;
  routes: readonly RoutingTuple[];
}
