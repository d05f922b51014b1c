// Multicast flows in the simulator.
import type { IpPacket } from "../../../daemon/wire/ip-reader.js";
import type { DatagramShape, FlowFigures, FlowSpec, RunningFlow } from "../../model/flow.js";
import { GroupFlow } from "../common/group-flow.js";
import type { SimNetwork } from "./sim-flows.js";
import { joinGroup, sendToGroup } from "./sim-groups.js";

export function startSimGroupFlow(network: SimNetwork, spec: FlowSpec<DatagramShape>): RunningFlow {
  const { clock } = network;
  const { ttl, stations, nodes } = spec.group!;
  let report: (figures: FlowFigures) => void;
  const figures = new Promise<FlowFigures>((resolve) => (report = resolve));
  const leavers = spec.receivers.map((node) =>
    joinGroup(network.stackOf(node), stations[node]!, spec, (payload) => flow.arrived(node, payload, clock.now())),
  );
  const unwatchers = nodes.map((node) => {
    const { frameWatchers } = network.stackOf(node);
    const watcher = (packet: IpPacket): void => flow.transmitted(node, packet);
    frameWatchers.add(watcher);
    return () => void frameWatchers.delete(watcher);
  });
  const flow: GroupFlow = new GroupFlow(spec, clock, {
    send: (payload) => sendToGroup(network.stackOf(spec.from), stations[spec.from]!, { ...spec, ttl }, payload),
    finished(measured) {
      for (const undo of [...leavers, ...unwatchers]) undo();
      report(measured);
      network.wakeLab();
    },
  });
  return { figures, end: (how) => flow.end(how) };
}
