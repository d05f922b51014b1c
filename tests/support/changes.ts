// Every change of a lab's routes and links. The lab itself keeps none, so that a long run takes no more memory.
const recorded = new WeakMap();

/** The lists grow from the first call on. */
export function changesOf({ labState: { journal } }) {
  if (!recorded.has(journal)) {
    const changes = { routes: [], links: [] };
    recorded.set(journal, changes);
    journal.listener = {
      route: (at, node, destination, route) => changes.routes.push({ at, node, destination, route }),
      links: (at, updates) => updates.forEach((update) => changes.links.push({ at, ...update })),
    };
  }
  return recorded.get(journal);
}
