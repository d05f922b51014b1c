import { TestHost } from "./lone-router.js";

/** Its table tells routes apart by their sources too, as Linux's does. */
export class SourcedHost extends TestHost {
  forwarding = {
    list: () => [...this.table.values()],
    apply: (changes) =>
      changes.map(({ action, route }) => {
        const key = route.from === undefined ? route.destination : `${route.destination} from ${route.from}`;
        if (action === "remove") this.table.delete(key);
        else this.table.set(key, route);
        return undefined;
      }),
    keepRules: () => {},
    onDisturbed: () => {},
  };
}

/** Next hops by destination and sources, once what was heard has been computed with. */
export function sourcedRoutes(router) {
  router.wait(100);
  return Object.fromEntries([...router.host.table].map(([key, { nextHop }]) => [key, nextHop]));
}
