import t from "tap";
import { loadSource } from "#daemon/input/source.js";
import { configWarnings } from "#daemon/router/config.js";
import { resolveConfig } from "#daemon/router/resolve-config.js";

const resolve = async (text, named = ["eth0"]) => resolveConfig(loadSource("manetd.yaml", text), named);

t.test("an interface name alone gives the values that the RFCs propose", async (t) => {
  const { interfaces, ...config } = await resolve("");
  t.strictSame(interfaces.get("eth0"), {
    manet: true,
    nhdp: {
      timing: { interval: 2000, minInterval: 500, periodicJitter: 500, triggeredJitter: 500 },
      fastInterval: 1000,
      refreshInterval: 2000,
      helloHoldTime: 6000,
      helloMaxHoldTime: 56_000,
      linkHoldTime: 6000,
      linkQuality: undefined,
    },
    metric: {
      type: "dat",
      bitrate: 1000,
      neighbors: {},
      memoryLength: 256,
      refreshInterval: 1000,
      helloTimeoutFactor: 1.2,
      restartDetection: 256,
      hysteresis: 0.1,
    },
  });
  t.strictSame(config, {
    families: ["ipv4", "ipv6"],
    networks: [],
    originators: [],
    transport: "udp",
    nhdp: {
      neighborHoldTime: 6000,
      addressHoldTime: 6000,
      limits: {
        links: 512,
        addresses: 4096,
        twoHops: 32_768,
        twoHopsPerLink: 4096,
        lostAddresses: 1024,
        linksPerSource: 8,
        helloRate: 128,
        strangerRate: 128,
      },
    },
    olsrv2: {
      timing: { interval: 5000, minInterval: 1250, periodicJitter: 500, triggeredJitter: 500 },
      limits: {
        routers: 4096,
        topology: 32_768,
        topologyPerRouter: 4096,
        duplicates: 16_384,
        floodRate: 65_536,
        strangerRate: 65_536,
      },
      tcHoldTime: 15_000,
      tcMaxInterval: 60_000,
      advertisedHoldTime: 15_000,
      originatorHoldTime: 30_000,
      receivedHoldTime: 30_000,
      processedHoldTime: 30_000,
      forwardedHoldTime: 30_000,
      forwardJitter: 500,
      hopLimits: [255],
      willingness: { flooding: 7, routing: 7 },
      advertise: "selectors",
      incremental: false,
      repeatChanges: true,
      dualStack: true,
      claimSourceSpecific: "auto",
      metricType: 0,
    },
    security: undefined,
    throttle: false,
    kernel: { table: 254, rules: false, protocol: 138, metric: 2048, sysctls: true, limits: { sources: 512 } },
    log: { level: "info", format: "text", limit: 50 },
  });
});

t.test("hold times and jitter follow the intervals, and an interface may differ from the router", async (t) => {
  const config = await resolve(`
    nhdp: { helloInterval: 400ms }
    olsrv2: { tcInterval: 1s }
    interfaces: { eth1: { nhdp: { helloInterval: 8s } } }`);
  t.has(config.interfaces.get("eth0").nhdp, { timing: { minInterval: 100, periodicJitter: 100 }, helloHoldTime: 1200 });
  t.has(config.interfaces.get("eth1").nhdp, { timing: { minInterval: 2000 }, helloHoldTime: 24_000 });
  t.has(config.olsrv2, { timing: { minInterval: 250 }, tcHoldTime: 3000, forwardJitter: 100 });
});

t.test("OLSRv2 is on unless it is set to false", async (t) => {
  for (const text of ["olsrv2:", "olsrv2: {}", "olsrv2: true"]) t.ok((await resolve(text)).olsrv2, text);
  t.equal((await resolve("olsrv2: false")).olsrv2, undefined);
});

t.test("true, an empty map and nothing switch a section on, and false switches it off", async (t) => {
  for (const section of ["dlep", "multipath", "prometheus", "smf", "snmp"]) {
    for (const on of ["true", "{}", ""]) t.ok((await resolve(`${section}: ${on}`))[section], `${section}: ${on}`);
    for (const off of [`${section}: false`, "{}"]) t.equal((await resolve(off))[section], undefined, off);
  }
  const { interfaces } = await resolve(`
    nhdp: { adaptive: true, linkQuality: true }
    interfaces: { eth1: { nhdp: { adaptive: false, linkQuality: false } } }`);
  const switches = ({ nhdp }) => [nhdp.adaptive !== undefined, nhdp.linkQuality !== undefined];
  t.same([switches(interfaces.get("eth0")), switches(interfaces.get("eth1"))].flat(), [true, true, false, false]);
});

/** "^" marks the place that the error must give. */
const REFUSED = [
  ["nhdp:\n  helloInterval: ^2", /needs a unit/],
  ["nhdp:\n  ^heloInterval: 2s", /did you mean "helloInterval"/],
  ["nhdp: { helloInterval: ^0 }", /at least 10ms/],
  ["nhdp: { helloMinInterval: ^3s }", /helloMinInterval \(3s\) must not exceed helloInterval \(2s\)/],
  ["nhdp: { refreshInterval: ^1s }", /must not exceed refreshInterval/],
  ["nhdp: { helloHoldTime: ^1s }", /must not exceed helloHoldTime/],
  ["nhdp: { helloHoldTime: ^2000h }", /longest time that RFC 5497/],
  ["nhdp: { helloMinInterval: 2s, periodicJitter: ^1100ms }", /half of helloInterval/],
  ["nhdp: { triggeredJitter: ^600ms }", /must not exceed helloMinInterval/],
  ["nhdp: { linkQuality: ^{ reject: 0.9 } }", /must not exceed accept/],
  ["nhdp: { linkQuality: ^{ initial: 1, pending: true } }", /cannot be pending/],
  ["nhdp: { linkQuality: ^{ initial: 0, pending: false } }", /must be pending/],
  ["interfaces:\n  eth1:\n    nhdp: { helloHoldTime: ^1s }", /must not exceed helloHoldTime/],
  ["interfaces: ^{ eth0: { manet: false } }", /no MANET interface/],
  ["olsrv2: { tcMinInterval: ^6s }", /must not exceed tcInterval/],
  ["olsrv2: { tcHoldTime: ^4s }", /must not exceed tcHoldTime/],
  ["olsrv2: { forwardJitter: ^3s }", /half of tcInterval/],
  ["olsrv2: { processedHoldTime: ^0 }", /more than 0/],
  ["olsrv2: { hopLimit: ^1 }", /at least 2/],
  ["olsrv2: { hopLimit: ^[255, 255, 4, 4] }", /regular interval/],
  ["olsrv2: { willingness: ^16 }", /at most 15/],
  ["metric: { type: dat, restartDetection: ^8 }", /more than 8/],
  ["metric: { type: fixed, value: ^0 }", /at least 1/],
  ["networks: [^192.0.2.1/24]", /host bits/],
  ["networks: [192.0.2.0/24, ^192.0.2.0/24]", /given twice/],
  ["families: [ipv6]\nnetworks: [^192.0.2.0/24]", /"families" leaves out/],
  ["olsrv2: false\nnetworks: [^192.0.2.0/24]", /needs OLSRv2/],
  ["originators: [10.0.0.1, ^10.0.0.2]", /given twice/],
  ["originators: [^127.0.0.1]", /cannot identify a router/],
  ["kernel: { protocol: ^4 }", /at least 5/],
  ["kernel: { metric: ^0 }", /at least 1/],
  ["kernel: { table: ^255 }", /local addresses/],
  ["version: ^2", /upgrade/],
];

t.test("a setting that breaks a constraint is refused with file, line, column and cause", async (t) => {
  for (const [marked, cause] of REFUSED) {
    const before = marked.split("^")[0].split("\n");
    const message = new RegExp(`^manetd.yaml:${before.length}:${before.at(-1).length + 1}: .*${cause.source}`);
    await t.rejects(resolve(marked.replace("^", "")), { exitCode: 2, message }, JSON.stringify(marked));
  }
});

t.test("a fault that interfaces inherit is reported once", async (t) => {
  await t.rejects(resolve("nhdp: { helloHoldTime: 1s }", ["eth0", "eth1"]), { message: /^[^\n]+$/ });
});

t.test("lawful settings that olsrd2 gets wrong draw a warning", async (t) => {
  const warnings = async (olsrv2) => configWarnings(await resolve(`olsrv2: ${olsrv2}`));
  for (const harmless of ["{}", "false", "{ willingness: 14 }"]) t.same(await warnings(harmless), []);
  t.match(await warnings("{ willingness: always }"), [/crashes olsrd2/]);
  t.match(await warnings("{ willingness: { routing: 3 } }"), [/the reverse/]);
  t.match(await warnings("{ incremental: true }"), [/for a complete one/]);
});

t.test("writing a setting's default value changes nothing", async (t) => {
  const jitters = (time) => ({ periodicJitter: time, triggeredJitter: time });
  const nhdp = {
    ...{ helloInterval: "2s", helloFastInterval: "1s", refreshInterval: "2s", helloHoldTime: "6s" },
    ...{ helloMaxHoldTime: "56s", linkHoldTime: "6s", linkQuality: false, adaptive: false },
  };
  const olsrv2 = {
    tcInterval: "5s",
    tcMaxInterval: "60s",
    tcHoldTime: "15s",
    advertisedHoldTime: "15s",
    hopLimit: 255,
  };
  const cases = [
    [
      {},
      { ...nhdp, ...jitters("500ms"), helloMinInterval: "500ms" },
      { ...olsrv2, ...jitters("500ms"), tcMinInterval: "1250ms" },
    ],
    [
      { dlep: {} },
      { ...nhdp, ...jitters("50ms"), helloMinInterval: "100ms" },
      { ...olsrv2, ...jitters("50ms"), tcMinInterval: "100ms" },
    ],
  ];
  const resolved = async (settings) => {
    const { interfaces, olsrv2 } = await resolve(JSON.stringify(settings));
    return { nhdp: interfaces.get("eth0").nhdp, olsrv2 };
  };
  for (const [base, nhdp, olsrv2] of cases) {
    const expected = await resolved(base);
    for (const [section, defaults] of Object.entries({ nhdp, olsrv2 }))
      for (const written of [defaults, ...Object.entries(defaults).map(([key, value]) => ({ [key]: value }))])
        t.strictSame(await resolved({ ...base, [section]: written }), expected, JSON.stringify(written));
  }
});
