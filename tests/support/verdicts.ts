// Scenarios whose verdicts are easy to get wrong, and routes planted by hand to make more.
import { join } from "node:path";
import { ROOT } from "./labs.js";

export const verdictCase = (name) => join(ROOT, "tests/fixtures/verdict", `${name}.yaml`);

const NAMES = ["a", "b", "c", "d", "e"];

/** a -- b -- ..., with the right static routes in both families, and no daemon. */
export function plantedChain(length, { link = {}, ...rest } = {}) {
  const names = NAMES.slice(0, length);
  const routesOf = (index) =>
    names.flatMap((_, at) =>
      (at === index ? [] : [`10.0.0.${at + 1}`, `fd00::${at + 1}`]).map((to) => ({
        to,
        via: names[index + Math.sign(at - index)],
        metric: 10,
      })),
    );
  const nodes = Object.fromEntries(names.map((name, index) => [name, { routes: routesOf(index) }]));
  return { defaults: { router: "none", link }, nodes, links: [names.join(" -- ")], ...rest };
}

export const shell = (node, script) => ({ run: { node, command: ["sh", "-ec", script] } });

export const failedStep = ({ steps }) => steps.find(({ passed }) => !passed);
