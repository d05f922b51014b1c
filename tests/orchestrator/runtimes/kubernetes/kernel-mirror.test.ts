// The feed and the mirror together, with the batches packed between them as the channel packs them.
import fc from "fast-check";
import { Packr } from "msgpackr";
import t from "tap";
import { DEFAULT_RULES, liveFib } from "#orchestrator/oracle/fib.js";
import { KernelFeed } from "#orchestrator/runtimes/kubernetes/kernel-feed.js";
import { KernelMirror } from "#orchestrator/runtimes/kubernetes/kernel-mirror.js";

const packr = new Packr();
const NODES = [1, 2].map((number) => ({ name: `n${number}`, number }));

const via = (gateway, metric = 1, more = {}) => {
  return { type: "unicast", protocol: 100, metric, nextHops: [{ gateway, interfaceName: "eth0" }], ...more };
};

const contentsOf = ({ fib, interfaces }) => ({
  interfaces,
  rules: fib.allRules(),
  routes: [...fib.tables()]
    .flatMap(({ table }) => table.all().map((route, index) => ({ ...route, since: 0, index })))
    .sort((a, b) => `${a.table} ${a.from}`.localeCompare(`${b.table} ${b.from}`) || a.index - b.index),
});

/** An agent for each node, whose clock is ahead by its offset. `heard` has what the lab was told, and as of when. */
function cluster(offsets) {
  const [mirror, heard, clock] = [new KernelMirror(NODES), [], { now: 0, asOf: undefined }];
  mirror.events = {
    stamp: () => clock.asOf,
    asOf(time, deliver) {
      clock.asOf = time;
      deliver();
    },
    routeChanged: (node, destination, route, _, at) => heard.push([at, node, destination, route?.metric]),
    interfacesChanged: (node) => heard.push([clock.asOf, node]),
  };
  const agents = offsets.map((offset, index) => {
    const [feed, backlog, node] = [new KernelFeed(() => clock.now + offset), mirror.newBacklog(), NODES[index]];
    const agent = { feed, node, watching: true, copy: mirror.kernelOf(node) };
    const watcher = (...change) => agent.watching && feed.noteRoutes(node.number, ...change);
    agent.kernel = { interfaces: [], fib: liveFib(() => clock.now, Boolean, watcher) };
    agent.set = (destination, ...routes) => agent.kernel.fib.main.set(destination, routes);
    agent.send = () => {
      const batch = feed.isEmpty ? undefined : packr.unpack(Buffer.from(packr.pack(feed.take())));
      if (batch) backlog.add(batch, offset);
      return batch;
    };
    return agent;
  });
  return { mirror, heard, clock, agents };
}

t.test("the copy follows a kernel's tables, rules and spare routes", async (t) => {
  const gateway = fc.constantFrom("fe80::1", "fe80::2", undefined);
  const tie = { eth1: { destination: "fd00::1", ...via("fe80::3") } };
  const extras = fc.constantFrom(
    {},
    { type: "blackhole", nextHops: [] },
    { source: "fd00::9" },
    { hopLimit: 3 },
    { ties: tie },
  );
  const route = fc.tuple(gateway, fc.integer({ min: 1, max: 3 }), extras).map((parts) => via(...parts));
  const change = fc.record({
    table: fc.constantFrom(254, 100),
    from: fc.constantFrom(undefined, "2001:db8::/48"),
    destination: fc.constantFrom("fd00::1", "fd00::/64", "::/0"),
    routes: fc.array(route, { maxLength: 3 }),
    priority: fc.option(fc.integer({ min: 1, max: 3 }), { freq: 2 }),
    sends: fc.boolean(),
  });
  const changes = fc.array(change, { maxLength: 25 });
  const property = fc.property(changes, changes, (earlier, later) => {
    const { mirror, agents } = cluster([0]);
    const [agent] = agents;
    const { kernel, feed } = agent;
    const make = ({ table, from, destination, routes, priority, sends }) => {
      kernel.fib.table(table, from).set(destination, routes);
      if (priority) {
        kernel.fib.setRules([...DEFAULT_RULES, { family: "ipv6", priority, action: "lookup", target: table }], 0);
        kernel.interfaces = [{ name: "eth0", up: sends, addresses: [`fd00::${priority}`] }];
        if (agent.watching) feed.noteState(1, kernel);
      }
      if (sends) agent.send();
    };
    agent.watching = false;
    earlier.forEach(make);
    feed.noteWhole(1, kernel);
    agent.watching = true;
    later.forEach(make);
    agent.send();
    mirror.applyUpTo(0, 0);
    return JSON.stringify(contentsOf(agent.copy)) === JSON.stringify(contentsOf(kernel));
  });
  t.doesNotThrow(() => fc.assert(property, { numRuns: 300 }));
});

t.test("a spare route is copied, and is no change until it counts", async (t) => {
  const { mirror, heard, agents } = cluster([0]);
  const [{ set, send, copy }] = agents;
  set("10.0.0.9", via("10.0.0.2", 5));
  set("10.0.0.9", via("10.0.0.3", 7), via("10.0.0.2", 5));
  send();
  mirror.applyUpTo(0, 0);
  t.same(
    copy.routes.routesTo("10.0.0.9").map(({ metric }) => metric),
    [5, 7],
  );
  set("10.0.0.9", via("10.0.0.3", 7));
  set("10.0.0.9");
  send();
  mirror.applyUpTo(0, 0);
  t.same(
    heard.map((change) => change[3]),
    [5, 7, undefined],
  );
});

t.test("each destination and way is sent once, until the numbering begins afresh", async (t) => {
  const { mirror, agents } = cluster([0]);
  const [{ set, send, copy, kernel }] = agents;
  const summary = ({ afresh, topics, values }) => [afresh, topics.length, values.length];
  set("10.0.0.8", via("10.0.0.2"));
  set("10.0.0.9", via("10.0.0.2"));
  t.same(summary(send()), [true, 2, 1]);
  set("10.0.0.8", via("10.0.0.3"));
  set("10.0.0.9", via("10.0.0.3"));
  t.same(summary(send()), [false, 0, 1]);
  for (let metric = 2; metric < 200_002; metric++) set("10.0.0.8", via("10.0.0.4", metric));
  send();
  set("10.0.0.9", via("10.0.0.2"));
  t.same(summary(send()), [true, 1, 1]);
  // Only now, so that the earlier batches are read by their own numbers after the new ones have come.
  mirror.applyUpTo(0, 0);
  t.same(contentsOf(copy), contentsOf(kernel));
});

t.test("changes are applied in the order of their times, up to the cut", async (t) => {
  const { mirror, heard, clock, agents } = cluster([5000, -300]);
  for (const time of [10, 20, 30, 40, 50, 60]) {
    clock.now = time;
    const agent = agents[[10, 40, 50].includes(time) ? 0 : 1];
    agent.set("10.0.0.9", via("10.0.0.2", time));
    if (time === 40) agent.send();
  }
  agents[1].feed.noteState(2, agents[1].kernel);
  for (const { send } of agents) send();
  const order = () => heard.splice(0).map(([at, node]) => `${node} ${at}`);
  mirror.applyUpTo(9, 100);
  t.same(order(), []);
  mirror.applyUpTo(40, 100);
  t.same(order(), ["n1 10", "n2 20", "n2 30", "n1 40"]);
  t.same([agents[0].copy.routes.routeTo("10.0.0.9").metric, mirror.isBehind], [40, true]);
  mirror.applyUpTo(Infinity, 55);
  t.same(order(), ["n1 50", "n2 55", "n2 55"], "and none is dated later than the controller's present");
  t.equal(mirror.isBehind, false);
});
