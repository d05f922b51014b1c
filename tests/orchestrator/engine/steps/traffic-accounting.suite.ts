// What a run counts as control traffic, and which flows it warns of. Every runtime must pass the same suite.
import { runScenario } from "#orchestrator/api/index.js";
import { capturePath, framesIn, macOf } from "../../../support/lab-captures.js";
import { QUICK, scratch } from "../../../support/labs.js";
import { flow, staticChain } from "../../../support/traffic.js";

const FAMILIES = ["ipv4", "ipv6"];
const each = (metrics, key) => Object.values(metrics.nodes).map((node) => node[key]);

/** One that goes whole, and one in three fragments of which the last holds one octet. */
const SIZES = { ipv4: [16, 2953], ipv6: [16, 2889] };

function datagramFlows(types, ends, settings = {}) {
  return FAMILIES.flatMap((family) =>
    types.flatMap((type) =>
      SIZES[family].map((size) => flow(`${type}-${family}-${size}`, type, { ...ends(family), size, ...settings })),
    ),
  );
}

const arrival = ({ flow: { name, type } }) => ({
  expect: { flow: name, ...(type === "tcp" ? { throughput: "1bit" } : { delivery: "1%" }) },
});

/** `needs` has the options of `t.test` for the runtime, and for its TUN devices. */
export function testAccounting(root, runtime, needs = {}) {
  const run = async (t, scenario, options) => {
    const result = await runScenario(scenario, { runtime, ...options });
    t.equal(result.failure, undefined);
    return result;
  };
  const streams = (settings) =>
    runtime === "sim" ? [] : FAMILIES.map((family) => flow(`tcp-${family}`, "tcp", { family, ...settings }));

  root.test("flows, and the errors that they draw, are no control traffic", needs.runtime ?? {}, async (t) => {
    const flows = [
      ...datagramFlows(["ping", "udp"], (family) => ({ family }), { for: "500ms" }),
      ...streams({ rate: "1Mbit", for: "5s" }),
    ];
    const astray = ["198.51.100.1", "2001:db8::1"].flatMap((to, index) =>
      [16, 4000].map((size) => flow(`astray-${index}-${size}`, "ping", { to, size })),
    );
    const steps = [{ expect: { ping: ["a", "c"] } }, ...astray, ...flows, ...flows.map(arrival)];
    const { metrics } = await run(t, staticChain({}, { steps }));
    t.same(each(metrics, "controlPackets"), [0, 0, 0]);
    t.same(each(metrics, "controlBytes"), [0, 0, 0]);
    if (runtime !== "sim") t.ok(each(metrics, "neighborDiscoveryPackets").every((count) => count > 0));
  });

  root.test("what a run step sends is control traffic, fragment by fragment", needs.runtime ?? {}, async (t) => {
    const steps = [
      { expect: { ping: ["a", "c"] } },
      { run: { node: "a", command: ["ping", "-c1", "-W60", "-s2000", "10.0.0.3"] } },
    ];
    const { metrics } = await run(t, staticChain({}, { steps }));
    t.same(each(metrics, "controlPackets"), [2, 4, 2]);
    const bytes = 2008 + 2 * (14 + 20);
    t.same(each(metrics, "controlBytes"), [bytes, 2 * bytes, bytes]);
  });

  const group = (family) => ({ to: family === "ipv4" ? "239.1.1.1" : "ff05::1", receivers: ["c"] });
  const settled = FAMILIES.map((family) => ({ expect: { multicast: ["a", group(family).to], receivers: ["c"] } }));
  const relayed = datagramFlows(["udp"], group, { for: "5s" });
  const spread = datagramFlows(["ping", "udp"], (family) => ({ family }), { dscp: "af41", for: "5s" });
  const protocols = {
    SMF: [{ ...QUICK, smf: {} }, settled, relayed],
    ODMRP: [{ odmrp: {} }, settled, relayed],
    multipath: [{ ...QUICK, multipath: { perPacket: "af41" } }, [{ expect: "converged" }], spread],
    AODVv2: [
      { aodvv2: { prefixes: ["10.0.0.0/16", "fd00::/64"], firstBoot: true } },
      [{ expect: { reachable: ["a", "c"] } }],
      [],
    ],
  };
  for (const [name, [config, waits, flows]] of Object.entries(protocols)) {
    root.test(
      `under ${name}, the control traffic is the routing packets of the capture`,
      needs.tun ?? {},
      async (t) => {
        const [out, nodes] = [scratch(t), ["a", "b", "c", "d"]];
        const steps = [...waits, ...flows, ...flows.map(arrival), ...nodes.map((node) => ({ kill: node }))];
        const scenario = { defaults: { config }, links: ["a -- b -- c -- d -- a"], steps };
        const { metrics } = await run(t, scenario, { pcap: true, out });
        for (const [index, node] of nodes.entries()) {
          const frames = await framesIn(capturePath(out, node));
          const routing = frames.filter(
            ({ sender, protocols }) => sender === macOf(index + 1) && /packetbb/.test(protocols),
          );
          t.ok(routing.length > 0);
          t.equal(metrics.nodes[node].controlPackets, routing.length, node);
        }
      },
    );
  }

  root.test("a flow that delivers nothing draws a warning, unless that is expected", needs.runtime ?? {}, async (t) => {
    const brief = { for: "300ms" };
    const silent = [
      flow("ping", "ping", brief),
      flow("udp", "udp", brief),
      flow("judged", "udp", brief),
      flow("group", "udp", { to: "239.1.1.1", receivers: ["c"], ...brief }),
      ...streams(brief).slice(0, 1),
    ];
    const steps = [
      { cut: "b -- c" },
      ...silent,
      flow("near", "udp", { to: "b", ...brief }),
      flow("partly", "udp", { to: "239.1.1.2", receivers: ["b", "c"], ...brief }),
      { expect: { flow: "judged", duplicates: 0 } },
      flow("expected", "udp", brief),
      { expect: { flow: "expected", delivery: [0, 0] } },
    ];
    const { warnings } = await run(t, staticChain({}, { steps }));
    t.same(
      warnings.filter((warning) => warning.includes("nothing")).sort(),
      silent
        .map(
          ({ flow: { name, to } }) => `the flow "${name}" from a to ${to === "c" ? "10.0.0.3" : to} delivered nothing`,
        )
        .sort(),
    );
  });
}
