// What the controller may ask of a machine's share once it is built.
import { randomUUID } from "node:crypto";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import type { KernelNode } from "../../linux/kernel-node.js";
import { ProbeStation } from "../../linux/probes/station.js";
import type { FlowPart } from "../../linux/traffic/kernel-flows.js";
import type { Remote } from "../channel.js";
import type { ControllerCalls, Running } from "../lab-protocol.js";
import { type LabShare, routerOf } from "./lab-share.js";

export function runningCalls(share: () => LabShare, controller: Remote<ControllerCalls>): Running {
  const runs = new Map<number, AbortController>();
  const stations = new Map<number, ProbeStation>();
  const flows = new Map<number, FlowPart>();
  const nodeOf = (name: string): KernelNode => share().testbed.node(name);
  return {
    sync: () => share().sync(),
    beat: (number) => share().tunnels.beat(number),
    setLinks: (links) => share().setLinks(links),
    place: (placements) => share().testbed.place(placements),
    learnRadio: (port, news) => share().testbed.radios?.learn(share().ports.get(port)!, news),
    radioMetrics: () => share().testbed.radioMetrics(),
    controlTraffic: () => share().testbed.controlTraffic(),
    cpuSeconds: () => share().testbed.cpuSeconds(),
    finishCapture: () => share().finishCapture(),
    onNode: (name, method, args) => (nodeOf(name)[method] as (...args: unknown[]) => unknown).apply(nodeOf(name), args),
    withRouter: (name, method, router) => nodeOf(name)[method](routerOf(router)),
    changeInterface(port, change) {
      const target = share().ports.get(port)!;
      return nodeOf(target.node).changeInterface(target, change);
    },
    run(id, name, command, timeout) {
      const { signal } = runs.set(id, new AbortController()).get(id)!;
      return nodeOf(name)
        .run(command, timeout, signal)
        .finally(() => runs.delete(id));
    },
    abortRun: (id) => runs.get(id)?.abort(),
    writeEntrance(name, command) {
      const file = join(share().testbed.directory.path, `entrance-${randomUUID()}`);
      writeFileSync(file, JSON.stringify({ ...nodeOf(name).entranceFor(command), command }), { mode: 0o600 });
      return file;
    },
    openStation: (id, family) => void stations.set(id, new ProbeStation(share().testbed, family)),
    turnStation: (id, work) => stations.get(id)!.turn(work),
    closeStation(id) {
      stations.get(id)?.close();
      stations.delete(id);
    },
    async startFlow(id, spec, part) {
      const flow = await share().testbed.flows.start(spec, part, (news) => void controller.flowNews.asEvent(id, news));
      // The controller asks for them next.
      flow.figures.catch(() => undefined);
      flows.set(id, flow);
    },
    tellFlow: (id, order) => flows.get(id)?.tell(order),
    figuresOf: (id) => flows.get(id)!.figures.finally(() => flows.delete(id)),
    killFlow: (id) => void flows.get(id)?.kill(),
  };
}
