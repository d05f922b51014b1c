// Files that are easily read as another network than they describe.
import t from "tap";
import { importer, lines, meshviewer } from "./imports.js";

const imported = importer(t);

t.test("yanic's TQ of a Babel link is turned back into its cost", async (t) => {
  const tq = (cost) => Math.fround(1 - cost / 65_535);
  const map = meshviewer([
    `a b ${tq(1024)}`,
    `b c ${tq(96)}`,
    `c d 0 ${tq(400)}`,
    `d e ${tq(1024)} ${tq(1024)} vpn`,
    "e a 0",
    "a c 0.9",
  ]);
  for (const link of map.links.slice(0, -1)) Object.assign(link, { source_addr: "fe80::1", target_addr: "fe80::2" });
  const lossy = (link, loss) => ({ link, loss });
  const expected = [lossy("a -- b", "50%"), "b -- c", lossy("c -- d", "20%"), "d -- e", lossy("a -- c", "10%")];
  t.strictSame((await imported(map)).links, expected);
});

t.test("ends that are places in the list of nodes name those nodes", async (t) => {
  const links = [{ source: 0, target: 2 }];
  const { size, links: written } = await imported({ nodes: [..."abc"].map((id) => ({ id })), links });
  t.strictSame([size, written], [[3, 1], ["a -- c"]]);
  t.strictSame((await imported({ nodes: [2, 1, 0].map((id) => ({ id })), links })).links, ["0 -- 2"]);
});

t.test("the interfaces in olsrd's table of local links are one router", async (t) => {
  const { links } = await imported(lines("Table: Links", "10.1.0.1 10.1.0.2 0 1 1 1", "10.2.0.1 10.2.0.3 0 1 1 1"));
  t.strictSame(links, ["10.1.0.1 -- 10.1.0.2", "10.1.0.1 -- 10.2.0.3"]);
});

const lab = (...links) =>
  lines("topology:", "  nodes:", "    r1:", "    r2:", "    r3:", "  links:", ...links.map((link) => `    - ${link}`));

t.test("containerlab's addresses and MTUs reach their interfaces, in both notations", async (t) => {
  const text = lab(
    '{ endpoints: ["r1:e1", "r2:e1"], ipv4: ["10.5.0.1/24"], ipv6: ["", "2001:db8::2/64"], mtu: 1400 }',
    "{ endpoints: [{ node: r1, interface: e2, ipv4: 10.5.0.1/32 }, { node: r3, interface: e1, ipv4: 10.6.0.3/24 }] }",
  );
  const { nodes } = await imported(text);
  t.strictSame(nodes.r1.interfaces, {
    e1: { addresses: ["10.5.0.1/32"], mtu: 1400 },
    e2: { addresses: ["10.5.0.1/32"], mtu: 9500 },
  });
  t.strictSame(nodes.r2.interfaces, { e1: { addresses: ["2001:db8::2/128"], mtu: 1400 } });
  t.strictSame((await imported(text, { anonymize: true })).nodes.n2, { interfaces: { eth0: { mtu: 1400 } } });
  t.strictSame((await imported(lab('{ endpoints: ["r1:e1", "r2:e1"], mtu: 576 }'))).families, ["ipv4"]);
});

t.test("what containerlab would refuse or expand is refused, with the cause", async (t) => {
  const pair = 'endpoints: ["r1:e1", "r2:e1"]';
  const refusals = [
    [lab(`{ ${pair}, ipv4: ["2001:db8::1/64"] }`), /links.0.ipv4.0: expected an IPv4 address/],
    [lab(`{ ${pair}, mtu: 12 }`), /an MTU is from/],
    [lab('endpoints: ["r1:e1", "r4:e1"]'), /no node "r4"/],
    [lab(pair, 'endpoints: ["r1:e1", "r3:e1"]'), /"r1:e1" is an end of two links/],
    [
      lab(pair).replace("    r3:", "{{- range $i := seq 1 3 }}\n    n{{ $i }}:\n{{- end }}"),
      /dump:5: is a Go template/,
    ],
    [lab(pair).replace("r3:", "r3: { kind: {{ .kind }} }"), /Go template/],
    [lab('endpoints: ["r1:e{{ .port }}", "r2:e1"]'), /Go template/],
    [lab(pair).replace("r3", "${THIRD}"), /uses variables/],
  ];
  for (const [text, message] of refusals) await t.rejects(imported(text), { name: "InputError", message });
  t.strictSame((await imported(lab(pair, 'endpoints: ["r3:e1", "macvlan:${UPLINK}"]'))).size, [3, 1]);
  t.strictSame((await imported(lab(pair).replace("r3:", 'r3: { cmd: "echo {{ .x }} $HOME" }'))).size, [3, 1]);
});
