import { build } from "esbuild";
import fc from "fast-check";
import t from "tap";
import { Source } from "#daemon/input/source.js";
import { plainSettings } from "#daemon/management/plain-settings.js";
import { resolveSettings } from "#daemon/management/resolve-settings.js";
import { usualConfig } from "#daemon/management/usual-config.js";

const asJson = (value) => JSON.parse(JSON.stringify(value, (_, part) => (part instanceof Map ? [...part] : part)));
const usual = asJson(usualConfig());

const often = (good, ...bad) =>
  fc.oneof({ weight: 12, arbitrary: good }, { weight: 1, arbitrary: fc.constantFrom(...bad) });
const name = often(fc.constantFrom("eth0", "wlan0.5", "7", "a-b"), "", "..", "a/b", "a".repeat(16), "é");
const own = often(
  fc.constantFrom({}, { manet: true }, { manet: false }),
  null,
  { manet: "no" },
  { metric: "hop-count" },
);
const key = fc.record(
  {
    id: often(fc.constantFrom("", "k1", "k2", "a.b-c"), 7, "hex:6b31", "hex:1", "x".repeat(256), null),
    type: often(fc.constant("hmac"), "ecdsa", "HMAC", null),
    file: often(fc.constant("/etc/key"), "", 7, null),
  },
  { requiredKeys: ["file"] },
);
const security = often(
  fc.record({ keys: fc.array(often(key, null, {}, { file: "/etc/key", sign: false }), { maxLength: 3 }) }),
  false,
  null,
  { keys: [{ file: "/etc/key" }], enforce: false },
);
const file = fc.record(
  {
    version: often(fc.constant(1), 2, "1", null),
    interfaces: often(fc.dictionary(name, own, { maxKeys: 3 }), ["eth0"], null),
    families: often(fc.array(fc.constantFrom("ipv4", "ipv6"), { maxLength: 3 }), ["IPv4"], "ipv4"),
    networks: often(fc.constant([]), ["192.0.2.0/24"], null),
  },
  { requiredKeys: [] },
);

t.test("whatever is taken without the schemas is what the schemas would have made of it", async (t) => {
  const cases = fc.sample(fc.tuple(file, fc.array(name, { maxLength: 2 })), { seed: 1, numRuns: 400 }).map(asJson);
  const taken = cases.filter((one) => plainSettings(usual, ...one));
  t.ok(taken.length > 100 && taken.length < 350, `${taken.length} of 400 are plain`);
  t.strictSame(
    taken.map((one) => asJson(plainSettings(usual, ...one))),
    taken.map(([value, named]) => asJson(resolveSettings(new Source("file", value), named))),
  );
});

t.test("so are shared keys on their defaults", async (t) => {
  const cases = fc.sample(fc.record({ security }), { seed: 1, numRuns: 400 }).map(asJson);
  const taken = cases.filter((value) => plainSettings(usual, value, ["eth0"]));
  t.ok(taken.length > 50 && taken.length < 300, `${taken.length} of 400 are plain`);
  t.strictSame(
    taken.map((value) => asJson(plainSettings(usual, value, ["eth0"]))),
    taken.map((value) => asJson(resolveSettings(new Source("file", value), ["eth0"]))),
  );
});

t.test("a config that sets anything else is left to the schemas", async (t) => {
  t.ok(plainSettings(usual, {}, ["eth0"]));
  for (const value of [{ nhdp: {} }, { transport: "ip" }, { Networks: [] }, [], null, undefined])
    t.equal(plainSettings(usual, value, ["eth0"]), undefined, JSON.stringify(value));
});

t.test("nothing that a plain daemon runs imports the schema library", async (t) => {
  const main = "daemon/cli/manetd.ts";
  const options = { bundle: true, write: false, metafile: true, platform: "node", format: "esm", packages: "external" };
  const { inputs } = (await build({ ...options, entryPoints: [main] })).metafile;
  const loadedBy = (...parts) => {
    const loaded = new Set(parts);
    for (const file of loaded)
      for (const { path, kind } of inputs[file]?.imports ?? []) if (kind === "import-statement") loaded.add(path);
    return loaded;
  };
  const parts = ["linux/linux-host", "protocols/nhdp/nhdp", "protocols/olsrv2/olsrv2"].map(
    (part) => `daemon/${part}.ts`,
  );
  t.ok(parts.every((part) => part in inputs));
  t.notOk(loadedBy(main, ...parts).has("zod"));
  t.ok(loadedBy("daemon/cli/config-check.ts").has("zod"));
});
