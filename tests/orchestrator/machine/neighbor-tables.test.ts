import { writeFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { neighborTables } from "#orchestrator/tools/doctor/limits.js";
import { nodesThatFit, watchNeighborTables } from "#orchestrator/machine/neighbor-tables.js";
import { scratch } from "../../support/labs.js";

function writeCounters(directory, file, ...fullsByProcessor) {
  const rows = fullsByProcessor.map((fulls) => `00000006 0000002e ${fulls.toString(16).padStart(8, "0")}\n`);
  writeFileSync(join(directory, file), `entries  allocs   table_fulls\n${rows.join("")}`);
}

t.test("only an overflow since the watch began is warned of, on any processor", async (t) => {
  const directory = scratch(t);
  writeCounters(directory, "arp_cache", 5, 0);
  writeCounters(directory, "ndisc_cache", 0, 9);
  const overflows = watchNeighborTables([join(directory, "absent"), directory]);
  t.same(overflows(), []);
  writeCounters(directory, "ndisc_cache", 0, 10);
  t.equal(overflows().length, 1);
  t.match(overflows()[0], /IPv6 neighbour table overflowed.*sysctl -w .*net\.ipv6\.neigh\.default\.gc_thresh3=\d+/);
});

t.test("counters that cannot be read give no warning", async (t) => {
  const directory = scratch(t);
  writeFileSync(join(directory, "arp_cache"), "entries allocs\n00000001 00000002\n");
  t.same(watchNeighborTables([directory])(), []);
});

t.test("as many nodes fit as can each have an entry for every other", async (t) => {
  t.same([991, 992, 1055, 1056].map(nodesThatFit), [31, 32, 32, 33]);
});

t.test("doctor finds Linux's default limit too low, and gives the command", async (t) => {
  t.match(neighborTables(1024), { status: "limited", nodes: 32, remedy: /gc_thresh3=262144/ });
  t.match(neighborTables(262_144), { status: "ok", nodes: 512, remedy: /gc_thresh3=524288/ });
});
