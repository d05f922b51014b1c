import t from "tap";
import { decodePacket } from "#daemon/wire/rfc5444/decode.js";
import { LoneRouter, TestHost } from "../../support/lone-router.js";
import { A, hello, HELLO, linked, US } from "../../support/messages.js";

const channels = ({ receivers }) => [...receivers.keys()].sort();

t.test("a family runs where it is configured and the interface has an address of it", async (t) => {
  const host = new TestHost({ eth0: [US, "fe80::1"], eth1: ["127.0.0.1"] });
  const us = new LoneRouter({}, host);
  t.same(channels(host), ["eth0 ipv4", "eth0 ipv6"]);
  host.changeInterface("eth1", { addresses: ["fe80::2"] });
  us.reload({ families: ["ipv6"] });
  t.same(channels(host), ["eth0 ipv6", "eth1 ipv6"]);
});

t.test("packet numbers count for each interface and family, and go on after an outage", async (t) => {
  const us = new LoneRouter({}, new TestHost({ eth0: [US, "fe80::1"], eth1: ["10.0.1.1"] }));
  for (const up of [false, true]) {
    us.host.changeInterface("eth0", { up });
    us.wait(10_000);
  }
  for (const channel of ["eth0 ipv4", "eth0 ipv6", "eth1 ipv4"]) {
    const numbers = us.host.packets
      .filter(({ interfaceName, family }) => `${interfaceName} ${family}` === channel)
      .map(({ bytes }) => decodePacket(bytes).sequenceNumber);
    t.ok(numbers.length > 5);
    t.same(
      numbers,
      numbers.map((_, index) => (numbers[0] + index) % 65_536),
      channel,
    );
  }
});

t.test("a packet to one neighbour has no number, and leaves no gap in those of the others", async (t) => {
  const us = new LoneRouter();
  us.router.stack("ipv4").nhdp.context.sendTo("eth0", A, []);
  us.wait(2000);
  const [first, ...rest] = us.host.packets.map(({ bytes }) => decodePacket(bytes).sequenceNumber);
  t.strictSame(rest, [undefined, (first + 1) % 65_536]);
});

t.test("an interface that is made anew loses its links and routes", async (t) => {
  const us = new LoneRouter();
  us.hear(A, hello(A, { [US]: linked() }));
  t.same(us.routes(), { [A]: A });
  us.host.changeInterface("eth0", { index: 9 });
  t.same([us.routes(), us.view("links"), channels(us.host)], [{}, [], ["eth0 ipv4"]]);
});

t.test("a channel that cannot be opened is tried again, with one warning", async (t) => {
  const host = new TestHost();
  host.openChannel = () => {
    throw new Error("busy");
  };
  const us = new LoneRouter({}, host);
  us.wait(5000);
  t.same([host.logged, us.router.status().interfaces[0].running], [["warn IPv4 on eth0: busy"], false]);
  delete host.openChannel;
  us.wait(1000);
  t.equal(us.sent(HELLO).length, 1);
});
