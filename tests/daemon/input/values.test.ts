import t from "tap";
import {
  address,
  bitrate,
  duration,
  formatDuration,
  formatVersion,
  interfaceName,
  linkMetric,
  network,
  percentage,
  prefix,
  probability,
} from "#daemon/input/values.js";

function accepts(t, schema, cases) {
  for (const [input, expected] of cases) t.equal(schema.parse(input), expected, JSON.stringify(input));
}

function refuses(t, schema, cases) {
  for (const [input, message] of cases) {
    const found = schema.safeParse(input).error?.issues.map((issue) => issue.message);
    t.strictSame(found, [message], JSON.stringify(input).slice(0, 40));
  }
}

t.test("durations are read in milliseconds", async (t) => {
  accepts(t, duration, [
    ["250us", 0.25],
    ["5ms", 5],
    ["1.1s", 1100],
    [".5 S", 500],
    ["2m", 120_000],
    ["2min", 120_000],
    ["1h", 3_600_000],
  ]);
});

t.test("a quantity needs its unit, unless it is zero", async (t) => {
  accepts(t, duration, [
    [0, 0],
    ["0", 0],
  ]);
  refuses(t, duration, [[30, "30 needs a unit, as in 30s or 30ms"]]);
  refuses(t, percentage, [
    [30, "30 needs a unit, as in 30%"],
    [0.07, "0.07 needs a unit, as in 7% or 0.07%"],
  ]);
  refuses(t, bitrate, [["54", "54 needs a unit, as in 54kbit or 54Mbit"]]);
});

t.test("what is not a duration is refused, with an example", async (t) => {
  const overflowing = `${"9".repeat(308)}h`;
  const backtracking = `${"1".repeat(300_000)} a b`;
  const inputs = ["", "s", "-1s", -1, "5 days", "1m30s", "1e3s", "5constructor", overflowing, backtracking];
  refuses(
    t,
    duration,
    inputs.map((input) => [input, `"${input}" is not a duration, such as 5s or 5ms`]),
  );
});

t.test("percentages are read as fractions, and a probability is at most 100%", async (t) => {
  accepts(t, percentage, [
    ["7%", 0.07],
    ["150 %", 1.5],
  ]);
  accepts(t, probability, [
    ["0%", 0],
    ["100%", 1],
  ]);
  refuses(t, probability, [["100.1%", "must be at most 100%"]]);
});

t.test("rates are read in bits per second, and bytes are never taken for bits", async (t) => {
  accepts(t, bitrate, [
    ["9600bps", 9600],
    ["64kbit", 64_000],
    ["5.5 Mbit/s", 5_500_000],
    ["1Gbps", 1e9],
  ]);
  refuses(t, bitrate, [
    ["0kbit", "must be more than 0"],
    ["5MBps", '"5MBps" is not a rate, such as 5kbit or 5Mbit'],
    ["5MB/s", '"5MB/s" is not a rate, such as 5kbit or 5Mbit'],
  ]);
});

t.test("a duration is written as a file would give it", async (t) => {
  t.strictSame([0, 0.25, 999, 1000, 90_500].map(formatDuration), ["0ms", "0.25ms", "999ms", "1s", "90.5s"]);
});

t.test("addresses are made canonical, and a wrong one is explained", async (t) => {
  accepts(t, prefix, [["FD00:0::1/64", "fd00::1/64"]]);
  accepts(t, address, [["10.0.0.1/32", "10.0.0.1"]]);
  accepts(t, network, [
    ["192.0.2.0/24", "192.0.2.0/24"],
    ["::/0", "::/0"],
  ]);
  refuses(t, address, [["10.0.0.1/24", "write one address with no length, such as 10.0.0.1"]]);
  refuses(t, network, [
    ["10.0.0", '"10.0.0" is not an IPv4 or IPv6 address'],
    ["192.0.2.1/24", "192.0.2.1/24 has host bits set (did you mean 192.0.2.0/24?)"],
    ["fe80::/64", "fe80::/64 is loopback, link-local, multicast or reserved, and cannot be routed"],
  ]);
});

const accepted = (schema, inputs) => inputs.filter((input) => schema.safeParse(input).success);

t.test("interface names follow the kernel's rule", async (t) => {
  const good = ["eth0", "wlan0.100", "a".repeat(15)];
  t.strictSame(accepted(interfaceName, [...good, "", ".", "..", "a/b", "eth0:1", "a b", "a".repeat(16)]), good);
});

t.test("a link metric is a whole number that RFC 7181 can carry", async (t) => {
  t.strictSame(accepted(linkMetric, [0, 1, 1.5, 16_776_960, 16_776_961]), [1, 16_776_960]);
});

t.test("a file with no version is version 1, and a newer one asks for an upgrade", async (t) => {
  t.strictSame(
    [undefined, 2].map((version) => formatVersion(2).parse(version)),
    [1, 2],
  );
  refuses(t, formatVersion(2), [[3, "this release reads up to version 2; upgrade manetlab"]]);
});
