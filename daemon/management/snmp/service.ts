import { connect } from "node:net";
import type { SnmpSettings } from "../../router/snmp-settings.js";
import type { ManagedRouter } from "../managed-router.js";
import type { Service } from "../service.js";
import { Agent, CONTEXTS } from "./agent.js";
import { Subagent } from "./agentx/subagent.js";
import { NHDP_MIB, OLSRV2_MIB } from "./mib/table.js";

/** It never fails for want of a master: routing must not wait for snmpd. */
export function serveSnmp(managed: ManagedRouter, settings: SnmpSettings): Service {
  const { master } = settings;
  const { clock, log } = managed.host;
  const agent = new Agent(managed, settings, {
    startedAt: () => subagent.masterStartedAt,
    notify: (notification, varbinds) => subagent.notify(notification, varbinds),
  });
  const subagent: Subagent = new Subagent({
    clock,
    log,
    count: (counter) => managed.router.count(counter),
    master: "path" in master ? master.path : `${master.host} port ${master.port}`,
    connect: () => connect("path" in master ? master : { ...master, noDelay: true }),
    contexts: CONTEXTS,
    subtrees: [NHDP_MIB, OLSRV2_MIB],
    newResponder: () => agent.newResponder(),
  });
  return {
    close() {
      subagent.close();
      agent.close();
    },
  };
}
