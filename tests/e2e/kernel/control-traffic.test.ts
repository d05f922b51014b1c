import t from "tap";
import { testCounting } from "../serial/counting.suite.js";
import { labFor, passes } from "../../support/labs.js";
import { needsNamespaces, needsTunDevice } from "../../support/machine.js";
import { testAccounting } from "../../orchestrator/engine/steps/traffic-accounting.suite.js";
import { until } from "../../support/waiting.js";

/** Sends OSPF's protocol to its group. Node has no raw sockets of its own. */
const OSPF_SPEAKER = `
  import { libc } from "${new URL("../../../dist/daemon/linux/libc.js", import.meta.url).href}";
  import { endpointOf, openIpSocket } from "${new URL("../../../dist/orchestrator/runtimes/linux/traffic/sockets.js", import.meta.url).href}";
  const [socket, group] = [openIpSocket("ipv6", 3, 89), endpointOf("ff02::5", 0)];
  setInterval(() => libc.sendto(socket, Buffer.alloc(36), 36, 0, group, group.length), 20);`;

testCounting(t, "nftables", needsNamespaces);
testAccounting(t, "netns", { runtime: needsNamespaces, tun: needsTunDevice });

t.test("any daemon's protocol is overhead, and a daemon that sleeps has none", needsNamespaces, async (t) => {
  const nodes = {
    a: { router: { command: [process.execPath, "--input-type=module", "-e", OSPF_SPEAKER] } },
    b: { router: { command: ["sleep", "999"] } },
  };
  const lab = await labFor(t, "netns", { nodes, links: ["a -- b"] });
  const sent = async (node) => (await lab.labState.testbed.controlTraffic()).get(node);
  await until("a sends OSPF", async () => (await sent("a")).packets > 0);
  await until("b's kernel has reported its groups", async () => (await sent("b")).neighborDiscovery.packets > 0);
  t.match(await lab.expect({ overhead: "1bit" }, { for: "4s" }), { passed: false, message: /; a sent / });
  const { packets, bytes } = await sent("a");
  t.equal(bytes, packets * (14 + 40 + 36));
  t.match(await sent("b"), { packets: 0, bytes: 0 });
  await lab.act({ kill: "a" });
  await passes(t, lab, { expect: { overhead: "1bit" }, for: "100ms" });
});
