import t from "tap";
import { expectThat, simulate } from "../../../support/simulation.js";

const uptimes = (lab, nodes) => Promise.all(nodes.map(async (node) => (await lab.ask(node, "status")).uptimeSeconds));

t.test("swap restarts one router after another, and leaves hosts alone", async (t) => {
  const lab = await simulate(t, {
    nodes: {
      a: {},
      b: {},
      c: { networks: ["192.0.2.0/24"], interfaces: { lan: { manet: false, addresses: ["192.0.2.1/24"] } } },
      host: { gateway: "c", addresses: ["192.0.2.9/24"] },
    },
    links: ["a -- b -- c", "c:lan -- host"],
  });
  await lab.step({ wait: "100s" });
  await lab.act({ swap: { to: "manetd", every: "10s" } });
  t.strictSame(await uptimes(lab, ["a", "b", "c"]), [20, 10, 0]);
  await lab.act({ swap: { to: "manetd", every: "3s", nodes: ["c", "a"] } });
  t.strictSame(await uptimes(lab, ["a", "b", "c"]), [0, 13, 3]);
  await expectThat(t, lab, "converged");
  await t.rejects(lab.act({ swap: { to: "manetdd", every: "1s" } }), { message: /manetdd/ });
  await t.rejects(lab.act({ swap: { to: "olsrd2", every: "1s" } }), { message: /the simulator runs only manetd/ });
  await t.rejects(lab.act({ swap: { to: "manetd", every: "1s", nodes: "host" } }), { message: /runs no router/ });
});
