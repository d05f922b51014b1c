import fc from "fast-check";
import t from "tap";
import { RouteTable } from "#orchestrator/oracle/route-table.js";

t.test("tables that share their numbering each keep their own routes, in order and with their times", async (t) => {
  const way = fc.option(fc.record({ gateway: fc.constantFrom("10.0.0.1", "10.0.0.2"), metric: fc.nat(1) }), {
    freq: 3,
  });
  const host = fc.oneof(fc.nat(3), fc.nat(70));
  const property = fc.property(fc.array(fc.tuple(fc.nat(1), host, way), { maxLength: 200, size: "max" }), (changes) => {
    let now = 0;
    const tables = [0, 1].map(() => ({
      table: new RouteTable({}, () => now, Boolean),
      held: new Map(),
      gone: new Map(),
    }));
    for (const [which, number, wanted] of changes) {
      const [{ table, held, gone }, destination] = [tables[which], `10.1.0.${number}`];
      const [old, { gateway, metric }] = [held.get(destination), wanted ?? {}];
      now++;
      const nextHops = [{ gateway, interfaceName: "eth0" }];
      table.set(destination, wanted ? [{ type: "unicast", protocol: 100, metric, nextHops }] : []);
      if (wanted) held.set(destination, [destination, gateway, metric, old?.[1] === gateway ? old[3] : now]);
      else if (held.delete(destination)) gone.set(destination, now);
    }
    const asked = Array.from({ length: 71 }, (_, number) => `10.1.0.${number}`);
    return tables.every(({ table, held, gone }) => {
      const found = table.all().map((one) => [one.destination, one.nextHops[0].gateway, one.metric, one.since]);
      const agrees = (prefix) =>
        table.routeTo(prefix)?.since === held.get(prefix)?.[3] &&
        table.withdrawnAt(prefix) === (held.has(prefix) ? undefined : gone.get(prefix));
      return found.join(";") === [...held.values()].join(";") && asked.every(agrees);
    });
  });
  t.doesNotThrow(() => fc.assert(property));
});
