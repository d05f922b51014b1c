// What every method of autoconfiguration is given, and what it gives.
import type { Address } from "../../../wire/address.js";
import type { Limit } from "../../common/limit.js";
import type { Protocol, ProtocolContext, Row } from "../../host/context.js";
import type { Nhdp } from "../../nhdp/nhdp.js";
import type { Olsrv2 } from "../../olsrv2/olsrv2.js";
import type { AddressManager } from "./address-manager.js";
import type { AutoconfLimits } from "./config.js";

export interface Environment {
  nhdp: Nhdp | undefined;
  olsrv2: Olsrv2 | undefined;
  transport: "udp" | "ip";
  /** Whether whole RFC 5444 packets are signed just now. */
  signsPackets(): boolean;
}

export interface Setup extends Environment {
  context: ProtocolContext;
  addresses: AddressManager;
  /** Sixteen random octets, which outlive restarts. */
  identifier: Buffer;
  limits: Record<keyof AutoconfLimits, Limit>;
  /** Removes addresses that have turned out to be another router's. */
  relinquish(...addresses: Address[]): void;
}

export interface Method {
  /** Further tables for `manetctl`. */
  readonly views?: Protocol["views"];
  /** For `manetctl autoconf`. */
  status(): Row & { state: string };
  /** Called at the start too. */
  devicesChanged(): void;
  /** Another router has this address of the method's, and keeps it. */
  relinquishAddress(address: Address): void;
  /** A last chance to send. */
  stop?(): void;
}
