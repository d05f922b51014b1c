import t from "tap";
import { olsrd2FormatOf } from "#daemon/convert/recognize.js";
import { convert } from "../../support/conversions.js";

const COMPACT = `# A gateway
[olsrv2]
	lan 192.0.2.0/24 metric=5
	lan ::/0
[domain=0]
	table 111
[interface=wlan0]
[interface=eth0.2]
	rx_bitrate 100M
[interface=lo]`;

const UCI = `package olsrd2
config olsrv2 'main'
	list lan "192.0.2.0/24 "metric=5 # the office
config domain; option name 0; option table 7
	option 'table' \\
		'111'
config olsrv2 'main'
	list 'lan' '::/0'
config interface 'radios'
	option ifname 'mesh spare'
config interface
	list ifname wan
	option rx_bitrate 100M
config interface
	list ifname 'lan'
	option ignore '1'
	option hello_interval 9
config interface
	option ifname loopback`;

const DEVICES = ["mesh=wlan0", "spare=", "wan=eth0.2"];

t.test("both forms give one config, however they were saved", async (t) => {
  const { written } = convert(t, COMPACT);
  t.has(written, { kernel: { table: 111 }, interfaces: { "eth0.2": { metric: { bitrate: "100Mbit" } } } });
  for (const save of [(text) => text, (text) => `\ufeff\n${text.replaceAll("\n", "\r\n")}`]) {
    t.strictSame(convert(t, save(COMPACT)).written, written);
    t.strictSame(convert(t, save(UCI), ...DEVICES).written, written);
  }
  t.match(convert(t, UCI, ...DEVICES).notes, /^:5: \[domain=0\] table: .*\n:16: \[interface\] ignore/);
});

t.test("the device of a network is never guessed", async (t) => {
  t.throws(() => convert(t, UCI, "mesh=wlan0"), /:10: .*add spare=DEVICE wan=DEVICE to the command/);
  t.throws(() => convert(t, UCI, ...DEVICES, "wna=eth1"), /names the network "wna"/);
  t.throws(() => convert(t, UCI, ...DEVICES, "wan=eth1"), /"wan" is given twice/);
  t.throws(() => convert(t, COMPACT, "wan=eth1"), /is for a UCI file/);
  const imports = ["config lan_import", "option name a", "option interface lan"];
  t.match(convert(t, imports, "wlan0").notes, /:3: lan: taken for a device/);
  t.has(convert(t, imports, "wlan0", "lan=br-lan").written.redistribute, [{ interface: "br-lan" }]);
});

t.test("a file that cannot be converted gets its line and the cause", async (t) => {
  const inherited = ["[interface]", ...Array(500).fill("ifaddr_filter ::1")];
  for (const [lines, message] of [
    [["# [olsrv2]"], /the file has no settings/],
    [["[olsrv2]"], /no interface to route on/],
    [["[interface=a]", "[olsrv2"], /:2: a heading is/],
    [["[interface=a]", "hello_interval"], /:2: a setting is/],
    [["[interface=a]", "hello_interval 2s"], /:2: .*seconds, with no unit, found "2s"/],
    [["[interface=a]", "hello_interval 1,5"], /:2: .*found "1,5"/],
    [["[interface=a]", "hello_interval 2 # fast"], /:2: .*a comment needs a line of its own/],
    [["[interface=a]", "[olsrv2]", "lan 10.0.0.0/33"], /:3: .*address or prefix/],
    [["[interface=a]", "[olsrv2=x]"], /:2: .*takes no name/],
    [["[interface=a b]"], /:1: .*an interface name/],
    [["[interface=wlan*]"], /:1: .*olsrd2 has no patterns/],
    [["[interface=a]", "[domain]", "table 255"], /manetd cannot run with these settings: .*kernel\.table/],
    [["config interface", "option name 'a"], /:2: this quote is never closed/],
    [["config interface", "option name a b"], /:2: too many words/],
    [["config interface", "option name \u2018a\u2019"], /:2: .*curly quotes/],
    [["config olsrd", "option IpVersion 4"], /OLSR version 1/],
    [["DebugLevel 0", 'Interface "wlan0" {', "}"], /OLSR version 1/],
    [["olsrd2.@global[0]=global"], /uci export/],
    [["interfaces: [wlan0]"], /not a config of olsrd2's/],
    [["[interface=a]", "#".repeat(600_000)], /larger than the limit of 512 KiB/],
    [Array.from({ length: 1001 }, (_, index) => `[interface=a${index}]`), /limit of 1000 sections/],
    [[...inherited, ...Array.from({ length: 500 }, (_, index) => `[interface=a${index}]`)], /limit of 50000 values/],
  ])
    t.throws(() => convert(t, lines), { name: "InputError", message }, String(message));
});

t.test("names stay text, in comments too", async (t) => {
  const name = "x\nlog: debug\u2028\u001b[2J";
  const { written, yaml, notes } = convert(t, ["config mine", `option name '${name}'`, "option a b"], "true", "1e3");
  t.same([written.log, Object.keys(written.interfaces)], [undefined, ["true", "1e3"]]);
  for (const text of [yaml, notes]) t.match(text, String.raw`x\u{a}log: debug\u{2028}\u{1b}[2J`);
});

t.test("no config of manetd's is taken for olsrd2's", async (t) => {
  for (const text of ["", "# [global]\ninterfaces: [a]", '{"interfaces":\n["a"]}', "[eth0]\n", "config: x"])
    t.equal(olsrd2FormatOf(text), undefined, JSON.stringify(text));
});
