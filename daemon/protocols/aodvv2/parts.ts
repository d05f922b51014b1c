import type { Limit } from "../common/limit.js";
import type { ProtocolContext } from "../host/context.js";
import type { ClientNumbers } from "./client-numbers.js";
import type { Clients } from "./client-set.js";
import type { Aodvv2Settings } from "./config.js";
import type { Neighbors } from "./neighbor-set.js";
import type { Outbox } from "./outbox.js";
import type { RequestSet } from "./request-set.js";
import type { RouteSet } from "./route-set.js";
import type { OwnSequence } from "./sequence-number.js";

/** The information bases of one family's AODVv2 (§5), and its queue. Every procedure works on these. */
export interface Parts {
  readonly context: ProtocolContext;
  readonly settings: Aodvv2Settings;
  readonly limits: Record<keyof Aodvv2Settings["limits"], Limit>;
  /** The InterfaceSet (§5.1). */
  readonly interfaceNames: readonly string[];
  readonly clients: Clients;
  readonly sequence: OwnSequence;
  readonly numbers: ClientNumbers;
  readonly neighbors: Neighbors;
  readonly routes: RouteSet;
  readonly requests: RequestSet;
  readonly outbox: Outbox;
}
