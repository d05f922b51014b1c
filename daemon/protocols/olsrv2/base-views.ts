// The sets of RFC 7181 that are the same however routes are computed: §7, §10.1 and §11.
import { withLength } from "../../wire/address.js";
import type { Clock, Protocol, Row } from "../core/context.js";
import { expiringRows, secondsUntil } from "../core/view-times.js";
import type { DuplicateSet } from "./duplicates.js";
import type { Olsrv2Bases } from "./extension.js";
import type { Flooding } from "./flooding.js";

export function baseViews(clock: Clock, bases: () => Olsrv2Bases, flooding: Flooding): Protocol["views"] {
  const messages = (set: DuplicateSet): Row[] =>
    flooding.duplicates.tuples(set).map(({ interfaceName, expiresAt, ...message }) => ({
      ...(interfaceName !== undefined && { interface: interfaceName }),
      ...message,
      validFor: secondsUntil(expiresAt, clock),
    }));
  return {
    originators: () => {
      const { router, advertiser } = bases();
      const former = (address: string): Row => ({ address, current: false, ansn: null });
      const current = { address: router.originator ?? null, current: true, ansn: advertiser.ansn ?? null };
      return [
        ...(router.originator ? [{ ...current, validFor: null }] : []),
        ...expiringRows(router.formerOriginators, clock, former),
      ];
    },
    networks: () =>
      bases()
        .router.networks()
        .map(({ prefix, from, distance, metric }) => {
          return { prefix: withLength(prefix), from: from === undefined ? null : withLength(from), distance, metric };
        }),
    routers: () =>
      [...bases().topology.routers].map(([originator, { ansn, expiresAt }]) => {
        return { originator, ansn, validFor: secondsUntil(expiresAt, clock) };
      }),
    received: () => messages("received"),
    processed: () => messages("processed"),
    forwarded: () => messages("forwarded"),
  };
}
