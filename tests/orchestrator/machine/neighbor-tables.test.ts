import t from "tap";
import { NetlinkSocket } from "#daemon/linux/netlink/socket.js";
import { neighborLimit, nodesThatFit, watchNeighborTables } from "#orchestrator/machine/kernel-limits.js";
import { readNeighborTables } from "#orchestrator/runtimes/linux/neighbor-tables.js";
import { neighborTables } from "#orchestrator/tools/doctor/diagnosis.js";

t.test("only an overflow since the watch began is warned of, with its machine", async (t) => {
  const tables = [
    { name: "IPv4 neighbour table", timesFull: 5, limit: 1024 },
    { name: "IPv6 neighbour table", timesFull: 9, limit: 1024 },
    { name: "IPv4 neighbour table", timesFull: 0, limit: 1024, machine: "m2" },
  ];
  const overflows = watchNeighborTables(() => structuredClone(tables));
  t.same(overflows(), []);
  tables[1].timesFull++;
  t.equal(overflows().length, 1);
  t.match(
    overflows()[0],
    /^the host's IPv6 neighbour table overflowed.*sysctl -w .*ipv6\.neigh\.default\.gc_thresh3=\d+/,
  );
  tables[2].timesFull++;
  t.match(overflows()[1], /^m2's IPv4 neighbour table overflowed/);
});

t.test(
  "netlink gives the limit that /proc does",
  { skip: !neighborLimit() && "a container cannot see it" },
  async (t) => {
    const netlink = new NetlinkSocket();
    t.teardown(() => netlink.close());
    const tables = readNeighborTables(netlink);
    t.match(tables, [{ name: "IPv4 neighbour table" }]);
    t.equal(Math.min(...tables.map(({ limit }) => limit)), neighborLimit());
  },
);

t.test("as many nodes fit as can each have an entry for every other", async (t) => {
  t.same([991, 992, 1055, 1056].map(nodesThatFit), [31, 32, 32, 33]);
});

t.test("doctor finds Linux's default limit too low, and gives the command", async (t) => {
  t.match(neighborTables(1024), { status: "limited", nodes: 32, remedy: /gc_thresh3=262144/ });
  t.match(neighborTables(262_144), { status: "ok", nodes: 512, remedy: /gc_thresh3=524288/ });
});
