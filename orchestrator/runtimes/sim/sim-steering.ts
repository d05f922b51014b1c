// The Steering facility of a simulated router.
import type { OpenFacility } from "../../../daemon/protocols/host/facilities.js";
import { throwRoutes } from "../../../daemon/router/throw-routes.js";
import { readIpPacket } from "../../../daemon/wire/ip-reader.js";
import type { TableRoute } from "../../oracle/route-table.js";
import { DEFAULT_RULES, MAIN_PRIORITY, type Rule } from "../../oracle/rules.js";
import type { SimHost } from "./sim-host.js";

export function openSimSteering(host: SimHost): OpenFacility<"steering"> {
  const { kernel, stack, clock } = host.machine;
  let rules: Rule[] = [];
  let due = false;

  function keepThrowRoutes(selected: boolean): void {
    const { protocol } = host.config.kernel;
    for (const table of new Set(rules.map(({ target }) => kernel.fib.table(target!)))) {
      const routes = table.all().filter(({ type }) => type !== "throw");
      const places = throwRoutes(selected ? routes : [], kernel.routes.all(), host.config.kernel);
      const throws = places.map((place): TableRoute => ({ ...place, type: "throw", protocol, nextHops: [] }));
      table.replaceAll([...routes, ...throws]);
    }
  }

  kernel.onAnyRoute = () => {
    if (due) return;
    due = true;
    clock.after(0, () => {
      if (due) keepThrowRoutes(true);
      due = false;
    });
  };
  const manet = (name: string): boolean => host.config.interfaces.get(name)?.manet === true;
  stack.isManet = manet;
  return {
    select(family, selections) {
      const common = { family, priority: MAIN_PRIORITY - 1, action: "lookup" } as const;
      rules = [...rules, ...selections.map(({ table, ...selectors }) => ({ ...common, ...selectors, target: table }))];
      kernel.setRules([...DEFAULT_RULES, ...rules]);
    },
    acceptSourceRoutes(family) {
      stack.followsSourceRoutes.add(family);
      return true;
    },
    send: (packet) =>
      stack.output(readIpPacket(Uint8Array.from(packet)), false) ? undefined : "cannot send: network is unreachable",
    close() {
      kernel.onAnyRoute = undefined;
      due = false;
      keepThrowRoutes(false);
      kernel.setRules(DEFAULT_RULES);
      stack.followsSourceRoutes.clear();
    },
  };
}
