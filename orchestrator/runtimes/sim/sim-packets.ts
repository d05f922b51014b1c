// The Packets facility of a simulated router.
import type { OpenFacility } from "../../../daemon/protocols/host/facilities.js";
import type { LinkOptions, LinkReceiver, PacketLink, Tunnel } from "../../../daemon/protocols/host/packets.js";
import { isLinkLocalGroup, isMulticast } from "../../../daemon/wire/address.js";
import { LL_MANET_ROUTERS } from "../../../daemon/wire/code-points.js";
import { isGroupMessage } from "../../../daemon/wire/group-messages.js";
import { ECHO_TYPE, ICMP_PROTOCOL } from "../../../daemon/wire/ip-packet.js";
import { type IpPacket, readIpPacket } from "../../../daemon/wire/ip-reader.js";
import type { SimHost } from "./sim-host.js";
import type { Tap } from "./sim-stack.js";

const HEARS: Record<LinkOptions["hears"], (packet: IpPacket) => boolean> = {
  multicast: ({ destination }) => isMulticast(destination) && !isLinkLocalGroup(destination),
  membership: isGroupMessage,
  routers: ({ destination, family }) => destination === LL_MANET_ROUTERS[family],
  icmp: ({ family, protocol, extensions, bytes, payloadAt }) =>
    protocol === ICMP_PROTOCOL[family] &&
    extensions.length === 0 &&
    bytes[payloadAt] !== ECHO_TYPE.request[family] &&
    bytes[payloadAt] !== ECHO_TYPE.reply[family],
};

export function openSimPackets(host: SimHost): OpenFacility<"packets"> {
  const { kernel, stack } = host.machine;
  const closers = new Set<() => void>();
  const closer = (undo: () => void): (() => void) => {
    closers.add(undo);
    return () => void (closers.delete(undo) && undo());
  };

  function openLink({ interfaceName, family, hears }: LinkOptions, receive: LinkReceiver): PacketLink {
    const indexNow = (): number | undefined => kernel.interfaces.find(({ name }) => name === interfaceName)?.index;
    const index = indexNow();
    if (index === undefined) throw new Error(`there is no interface ${interfaceName}`);
    const taps = hears === "routers" ? stack.routingTaps : stack.taps;
    const alive = (): boolean => taps.has(tap) && indexNow() === index;
    const tap: Tap = (name, packet, sender) => {
      if (name !== interfaceName || packet.family !== family || !HEARS[hears](packet)) return;
      const copy = Uint8Array.from(packet.bytes);
      host.input(() => alive() && receive(copy, sender));
    };
    taps.add(tap);
    return {
      send: (packet, receiver) =>
        alive() ? stack.sendFrame(interfaceName, read(packet), receiver) : "cannot send: no such device",
      close: closer(() => taps.delete(tap)),
    };
  }

  function openTunnel(name: string, receive: (packet: Uint8Array) => void): Tunnel {
    // A real device hands its packets over later, never within the call that sent them.
    const pass = (packet: Uint8Array): void =>
      void host.machine.clock.after(0, () => host.input(() => stack.tunnels.get(name) === pass && receive(packet)));
    stack.tunnels.set(name, pass);
    let applied: string | undefined;
    return {
      // As in Linux, what changes nothing causes no event.
      configure(settings) {
        if (applied !== (applied = JSON.stringify(settings)))
          kernel.setTunnel(name, settings, host.config.kernel.protocol);
        return undefined;
      },
      deliver: (packet) => void stack.arrive(name, read(packet)),
      close: closer(() => {
        stack.tunnels.delete(name);
        kernel.setTunnel(name, undefined, host.config.kernel.protocol);
      }),
    };
  }

  return {
    openLink,
    openTunnel,
    send: (packet) => (stack.output(read(packet)) ? undefined : "cannot send: network is unreachable"),
    close() {
      for (const undo of closers) undo();
      closers.clear();
    },
  };
}

/** A copy, since the sender may go on to change its own. */
function read(packet: Uint8Array): IpPacket {
  return readIpPacket(Uint8Array.from(packet));
}
