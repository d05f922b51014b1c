import t from "tap";
import { Source } from "#daemon/input/source.js";
import { Pool } from "#daemon/protocols/autoconf/common/address-choice.js";
import { resolveConfig } from "#daemon/router/resolve-config.js";
import { randomStream } from "#orchestrator/model/random.js";
import { fuzz } from "../../../support/fuzzer.js";

const resolve = (autoconf, more) => resolveConfig(new Source("test", { interfaces: ["eth0"], autoconf, ...more }));

t.test("every method works with nothing but its name", async (t) => {
  for (const method of ["perkins", "mad", "yaap", "haa", "brdp"]) t.equal(resolve({ method }).autoconf.method, method);
});

t.test("a pool that is not a unicast prefix is a config error", async (t) => {
  for (const [prefix, message] of Object.entries({
    "224.1.0.0/16": "not a unicast prefix",
    "128.0.0.0/1": "not a unicast prefix",
    "0.0.0.0/0": "not a unicast prefix",
    "240.0.0.0/8": "not a unicast prefix",
    "127.0.0.0/24": "not a unicast prefix",
    "fe80::/64": "not a unicast prefix",
    "ff05::/64": "not a unicast prefix",
    "10.7.0.1/24": "did you mean 10.7.0.0/24",
    "10.7.0.1": "is one address",
    "10.7.0.0/33": "not an IPv4 or IPv6 address",
  })) {
    for (const method of ["perkins", "mad"])
      t.throws(() => resolve({ method, prefix }), { name: "InputError", message }, prefix);
  }
});

t.test("settings that cannot work together are refused", async (t) => {
  for (const [autoconf, message, more] of [
    [{ method: "dhcp" }, "perkins"],
    [{ method: "yaap", prefix: "10.7.0.0/24" }, "IPv6 alone"],
    [{ method: "haa", prefix: "2001:db8::/80" }, "/64 or shorter"],
    [{ method: "brdp" }, "needs IPv6", { families: ["ipv4"] }],
    [{ method: "mad", prefix: "fd07::/64" }, '"families" leaves out', { families: ["ipv4"] }],
    [{ method: "mad", prefix: "10.7.0.0/24", request: "10.8.0.1" }, "not in the prefix"],
    [{ method: "yaap", requestTimeout: "5s" }, "at least twice"],
    [{ method: "yaap", hosts: "eth0" }, "manet: false"],
    [{ method: "brdp", prefix: "2001:db8::/64", authorization: true }, '"services"'],
    [{ method: "brdp", maxInterval: "20ms" }, "from 30ms"],
  ]) {
    t.throws(() => resolve(autoconf, more), { message }, JSON.stringify(autoconf));
  }
});

t.test("a pool gives each of its members once, and then nothing", async (t) => {
  const random = randomStream(1, "pool");
  const drain = (pool) => {
    const taken = [];
    for (let next; (next = pool.pick(random, (member) => taken.includes(member)));) taken.push(next);
    return taken.sort();
  };
  t.same(drain(new Pool("10.7.0.0/30")), ["10.7.0.1", "10.7.0.2"]);
  t.same(drain(new Pool("fd07::/126")), ["fd07::1", "fd07::2", "fd07::3"]);
  t.same(drain(new Pool("fd07::/63", 64)), ["fd07:0:0:1::/64", "fd07::/64"]);
  t.equal(drain(new Pool("10.7.0.0/24", 32, "10.7.0.0/25")).length, 127);
});

t.test("no ICMP message or ND option crashes a parser, or changes by being relayed", async (t) => {
  const target = new URL("../../../support/fuzzing/autoconf-target.ts", import.meta.url);
  const { failure, corpus } = await fuzz(target, { runs: 1500, maxLength: 512 });
  t.equal(failure, undefined);
  t.ok(corpus > 15, `${corpus} inputs reached new code`);
});
