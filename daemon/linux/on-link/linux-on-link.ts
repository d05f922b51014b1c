import type { OpenFacility } from "../../protocols/host/facilities.js";
import { closingTogether, type StreamEvents } from "../../protocols/host/on-link.js";
import { guarded } from "../guarded.js";
import { listNeighbors, solicitNeighbor } from "../netlink/neighbors.js";
import type { LinuxSystem } from "../system.js";
import { openDatagrams } from "./datagrams.js";
import { indexOf } from "./gtsm-socket.js";
import { connectStream, listenForStreams } from "./streams.js";

export function openOnLink({ netlink, fault }: Pick<LinuxSystem, "netlink" | "fault">): OpenFacility<"onLink"> {
  /** A bug that input meets costs its connection, and not the daemon. */
  const guardedStream = (events: StreamEvents): StreamEvents => ({
    opened: () => events.opened(),
    closed: (reason) => events.closed(reason),
    received: guarded(
      (bytes) => events.received(bytes),
      (error) => {
        fault(error);
        events.closed("an internal error");
      },
    ),
  });
  return closingTogether({
    openDatagrams: (options, receive) => openDatagrams(options, guarded(receive, fault)),
    connect: (interfaceName, to, tls, events) => connectStream(interfaceName, to, tls, guardedStream(events)),
    listen: (options, accept) => listenForStreams(options, (stream, peer) => guardedStream(accept(stream, peer))),
    neighbors: (interfaceName) => listNeighbors(netlink, indexOf(interfaceName)),
    solicit: (interfaceName, address) => solicitNeighbor(netlink, indexOf(interfaceName), address),
  });
}
