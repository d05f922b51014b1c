import { libc, SOCK } from "../../../daemon/linux/libc.js";
import { type Address, familyOf } from "../../../daemon/wire/address.js";
import type { Namespace } from "../../machine/namespace.js";
import { DISCARD_PORT } from "../../medium/traffic-kinds.js";
import { endpointOf, openIpSocket } from "./traffic/sockets.js";

/** Whether the kernel takes the datagram does not matter: its routes are judged, not this. */
export function sendDiscoveryProbeFrom(namespace: Namespace, address: Address): void {
  const destination = endpointOf(address, DISCARD_PORT);
  const socket = namespace.enter(() => openIpSocket(familyOf(address), SOCK.DGRAM));
  libc.sendto(socket, null, 0, 0, destination, destination.length);
  libc.close(socket);
}
