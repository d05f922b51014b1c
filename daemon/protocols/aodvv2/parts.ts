import type { ProtocolContext } from "../core/context.js";
import type { Limit } from "../core/limit.js";
import type { Clients } from "./clients.js";
import type { Aodvv2Settings } from "./config.js";
import type { Discoveries } from "./discoveries.js";
import type { LinkTests } from "./link-tests.js";
import type { Neighbors } from "./neighbors.js";
import type { Outbox } from "./outbox.js";
import type { OwnSequence } from "./own-sequence.js";
import type { RequestSet } from "./request-set.js";
import type { RouteErrors } from "./route-errors.js";
import type { RouteSet } from "./route-set.js";

/** One family's AODVv2, as its procedures see it. */
export interface Parts {
  readonly context: ProtocolContext;
  readonly settings: Aodvv2Settings;
  readonly limits: Record<keyof Aodvv2Settings["limits"], Limit>;
  /** The InterfaceSet (§5.1). */
  readonly interfaceNames: readonly string[];
  readonly clients: Clients;
  readonly sequence: OwnSequence;
  readonly neighbors: Neighbors;
  readonly routes: RouteSet;
  readonly requests: RequestSet;
  readonly outbox: Outbox;
  readonly linkTests: LinkTests;
  readonly errors: RouteErrors;
  readonly discoveries: Discoveries;
}
