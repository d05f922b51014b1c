// The Packets facility of a real router.
import { OpenParts } from "../../protocols/host/closable.js";
import type { OpenFacility } from "../../protocols/host/facilities.js";
import { guarded } from "../guarded.js";
import type { LinuxSystem } from "../system.js";
import { openLink } from "./link.js";
import { RawSenders } from "./raw-sender.js";
import { LinuxTunnel } from "./tunnel.js";

const CLOSED = "it has been closed";

export function openPackets(system: LinuxSystem): OpenFacility<"packets"> {
  const open = new OpenParts();
  const senders = new RawSenders();
  const fault = (error: unknown): void => system.fault(error);
  return {
    openLink(options, receive) {
      const device = system.interfaces().find(({ name }) => name === options.interfaceName);
      if (!device) throw new Error(`there is no interface ${options.interfaceName}`);
      const link = openLink(device.index, options, guarded(receive, fault));
      return {
        send: (packet, receiver) => (open.has(link) ? link.send(packet, receiver) : CLOSED),
        takeOverflow: () => (open.has(link) ? link.takeOverflow!() : 0),
        close: open.add(link),
      };
    },
    openTunnel(name, receive) {
      const tunnel = new LinuxTunnel(system, name, guarded(receive, fault));
      return {
        configure: (settings) => (open.has(tunnel) ? tunnel.configure(settings) : CLOSED),
        deliver: (packet) => (open.has(tunnel) ? tunnel.deliver(packet) : CLOSED),
        close: open.add(tunnel),
      };
    },
    send: (packet) => senders.send(packet),
    close() {
      open.close();
      senders.close();
    },
  };
}
