import { needsNamespaces } from "../../support/machine.js";
import t from "tap";
import { attribute, NLM_F, RTM } from "#daemon/linux/netlink/message.js";
import { routeRequest } from "#daemon/linux/netlink/routes.js";
import { NetlinkSocket } from "#daemon/linux/netlink/socket.js";
import { bareRouter, GATEWAYS, hostRoutes, KERNEL_SETTINGS } from "../../support/bare-router.js";

const additions = (routes) => routes.map((route) => ({ action: "add", route }));

function addAsStranger({ namespace }, routes) {
  const netlink = namespace.enter(() => new NetlinkSocket());
  const request = ({ destination }) =>
    routeRequest(RTM.NEWROUTE, NLM_F.CREATE, { ...KERNEL_SETTINGS, protocol: 4, destination });
  netlink.perform(routes.map(request), "add a route");
  netlink.close();
}

t.test("a dump that fails is an error, and not an empty table", needsNamespaces, async (t) => {
  const router = bareRouter();
  t.teardown(router.close);
  const netlink = router.namespace.enter(() => new NetlinkSocket());
  t.teardown(() => netlink.close());
  const IFLA_TARGET_NETNSID = 46;
  const ofNoNamespace = Buffer.concat([Buffer.alloc(16), attribute(IFLA_TARGET_NETNSID, 12_345)]);
  t.throws(() => netlink.dump(RTM.GETLINK, ofNoNamespace), { code: "EINVAL" });
});

t.test("each refusal is put down to its own route, wherever it falls in a batch", needsNamespaces, async (t) => {
  for (const [family, [gateway]] of Object.entries(GATEWAYS)) {
    const router = bareRouter();
    t.teardown(router.close);
    const routes = hostRoutes(family, 200, gateway);
    const taken = [0, 1, 30, 63, 64, 126, 199];
    addAsStranger(
      router,
      taken.map((at) => routes[at]),
    );
    const reasons = router.forwarding.apply(additions(routes));
    t.same(
      reasons.flatMap((reason, at) => (reason === undefined ? [] : [at])),
      taken,
    );
    t.equal(router.installed().length, routes.length - taken.length);
  }
});

t.test(
  "thousands of its own routes do not disturb the daemon, but one of another's does",
  needsNamespaces,
  async (t) => {
    const router = bareRouter();
    t.teardown(router.close);
    let disturbances = 0;
    router.forwarding.onDisturbed(() => disturbances++);
    const [other, ...routes] = hostRoutes("ipv4", 5000, GATEWAYS.ipv4[0]);
    router.forwarding.apply(additions(routes));
    // It reads the kernel's events before each change.
    router.forwarding.apply([]);
    t.equal(disturbances, 0);
    addAsStranger(router, [other]);
    router.forwarding.apply([]);
    t.equal(disturbances, 1);
  },
);
