// The cases of SMF and AODVv2 in tests/fixtures/daemon, with conditions in place of their long waits.
import t from "tap";
import { writtenCase } from "../../support/daemon-cases.js";
import { labFor, passes } from "../../support/labs.js";
import { needsTunDevice } from "../../support/machine.js";

const shows = (node, command, row) => ({ expect: { manetctl: { node, command, shows: row } }, within: "60s" });

/** Far less than the 200 s of a blacklisting, or the 300 s of a sequence number. */
const ping = (node, address) => ({ run: { node, command: ["ping", "-c1", "-W2", address] }, within: "60s" });

t.test("SMF delivers through a clean relay beside a link that loses most", needsTunDevice, async (t) => {
  const { families, links } = writtenCase("smf-marginal");
  const config = { smf: {}, nhdp: { helloInterval: "200ms", helloHoldTime: "10s" } };
  const lab = await labFor(t, "netns", { families, links, defaults: { config } });
  await passes(t, lab, shows("a", "relay-neighbors", { poorIn: true, poorOut: true }));
  await passes(t, lab, shows("b", "relay", { algorithm: "e-cds", priority: 2, relay: true }));
  const flow = { name: "v", type: "udp", from: "a", to: "239.1.1.1", receivers: ["c"], interval: "20ms", for: "2s" };
  await lab.act({ flow });
  await passes(t, lab, { expect: { flow: "v", delivery: "90%" } });
});

t.test("AODVv2 takes back a blacklisted neighbour, and follows an address", needsTunDevice, async (t) => {
  const { families, defaults, nodes, links } = writtenCase("aodv-address-moves");
  const lab = await labFor(t, "netns", { families, defaults, nodes, links });
  await lab.act({ stop: ["c", "d"] });
  for (const [node, number] of Object.entries({ c: 20_000, d: 100 }))
    await lab.act({ state: { node, counters: { "aodvv2.ipv4.sequence": number } } });
  await lab.act({ start: ["c", "d"] });
  for (const node of ["a", "b", "c", "d"]) await passes(t, lab, shows(node, "aodvv2", { interfaces: "eth0" }));

  await lab.cut("c -> b");
  await lab.run("a", ["ping", "-c1", "-W1", "10.0.7.1"]);
  await passes(t, lab, shows("c", "neighbors", { state: "blacklisted" }));
  await lab.act({ restore: "c -> b" });
  await passes(t, lab, ping("a", "10.0.7.1"));

  await lab.act({ address: { node: "c", remove: ["10.0.7.1/32"] } });
  await lab.act({ address: { node: "d", add: ["10.0.7.1/32"] } });
  await passes(t, lab, ping("a", "10.0.7.1"));
});
