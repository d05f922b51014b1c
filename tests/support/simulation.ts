// Simulated labs for protocol tests.
import { startLab } from "#orchestrator/api/index.js";

/** IPv4 alone unless the scenario says otherwise, which halves the work. The lab is closed when the test ends. */
export async function simulate(t, scenario) {
  const lab = await startLab({ families: ["ipv4"], ...scenario }, { runtime: "sim" });
  t.teardown(() => lab.close());
  return lab;
}

export async function expectThat(t, lab, expectation, patience = { within: "60s" }) {
  const { passed, title, message } = await lab.expect(expectation, patience);
  t.ok(passed, title, { message });
}

/** Gives a list that gathers `{ family, payload }` for each packet that these nodes send from now on. */
export function recordPackets(lab, names) {
  const packets = [];
  for (const name of names) {
    const { machine } = lab.labState.testbed.node(name).daemon.host;
    const { broadcast } = machine;
    machine.broadcast = (interfaceName, packet) => {
      packets.push({ family: packet.source.includes(":") ? "ipv6" : "ipv4", payload: packet.bytes });
      broadcast(interfaceName, packet);
    };
  }
  return packets;
}

export async function counterOf(lab, node, name) {
  return (await lab.ask(node, "status")).counters[name] ?? 0;
}
