// What the Packets facility does, alike on real kernels and in the simulator.
import { setHopLimit } from "#daemon/wire/ip-editing.js";
import { echoMessage, ICMP_PROTOCOL, icmpPacket, ipPacket, udpDatagram } from "#daemon/wire/ip-packet.js";
import { readIpPacket } from "#daemon/wire/ip-reader.js";

const FAMILIES = {
  ipv4: { group: "239.1.1.1", nearGroup: "224.0.0.5", far: "198.51.100.7", network: "198.51.100.0/24" },
  ipv6: { group: "ff05::7", nearGroup: "ff02::5", far: "2001:db8::7", network: "2001:db8::/64" },
};

function datagram(source, destination) {
  const header = { source, destination, protocol: 17, hopLimit: 9, trafficClass: 0 };
  return ipPacket(header, udpDatagram(header, 5000, Uint8Array.of(1, 2, 3)));
}

async function until(lab, condition) {
  for (let tries = 0; tries < 600 && !condition(); tries++) await lab.wait("50ms");
}

export function testPackets(t, options, start) {
  const scenario = { families: ["ipv4", "ipv6"], links: ["a -- b", "a -- c"] };
  for (const [family, { group, nearGroup, far, network }] of Object.entries(FAMILIES)) {
    t.test(`a link carries ${family} by MAC, and hears only what it asked for`, { ...options }, async (t) => {
      const { lab, open } = await start(t, scenario);
      const macOf = (name) => lab.labState.plan.nodes.get(name).interfaces[0].mac;
      const heard = [];
      const link = (name, hears) => {
        const packets = open(name);
        t.teardown(() => packets.close());
        return packets.openLink({ interfaceName: "eth0", family, hears }, (packet, sender) => {
          const { source, destination } = readIpPacket(packet);
          if (source === far) heard.push(`${name} ${hears} ${destination} ${sender}`);
        });
      };
      const [sender] = ["a", "b", "c"].flatMap((name) => [link(name, "multicast"), link(name, "icmp")]);
      const b = lab.addressOf("b", family);
      sender.send(datagram(far, nearGroup));
      sender.send(datagram(far, b), macOf("b"));
      sender.send(icmpPacket({ source: far, destination: b, hopLimit: 1 }, Uint8Array.of(200, 0, 0, 0)), macOf("b"));
      sender.send(datagram(far, group));
      await until(lab, () => heard.length >= 3);
      const expected = [`b icmp ${b}`, `b multicast ${group}`, `c multicast ${group}`];
      t.same(
        heard.sort(),
        expected.map((line) => `${line} ${macOf("a")}`),
      );
    });

    t.test(`a tunnel takes what is routed into it, and delivers ${family}`, { ...options }, async (t) => {
      const { lab, open } = await start(t, scenario);
      const packets = open("a");
      t.teardown(() => packets.close());
      const taken = [];
      const tunnel = packets.openTunnel("test0", (bytes) => {
        const packet = readIpPacket(bytes);
        if (packet.destination === far) taken.push(packet);
      });
      const settings = { mtu: 1400, addresses: [], routes: [{ destination: network, metric: 7 }] };
      t.same([tunnel.configure(settings), tunnel.configure(settings)], [undefined, undefined]);
      const own = lab.addressOf("a", family);
      const header = { source: far, destination: own, protocol: ICMP_PROTOCOL[family], hopLimit: 9, trafficClass: 0 };
      const raw = datagram(own, far);
      setHopLimit(raw, 5);
      t.equal(packets.send(raw), undefined);
      tunnel.deliver(ipPacket(header, echoMessage(header, { kind: "request", identifier: 1, sequence: 1 }, [])));
      await until(lab, () => taken.length >= 2);
      t.match(taken, [
        { protocol: 17, hopLimit: 5 },
        { protocol: ICMP_PROTOCOL[family], source: own },
      ]);
      tunnel.close();
      t.match(packets.send(raw), /network is unreachable/);
    });
  }
}
