import crypto, { generateKeyPairSync } from "node:crypto";
import { readFileSync } from "node:fs";
import { inspect } from "node:util";
import t from "tap";
import { loadSource } from "#daemon/input/source.js";
import { loadKeys } from "#daemon/linux/key-files.js";
import { resolveConfig } from "#daemon/router/resolve-config.js";
import { ecdsaFiles, keyFile, newSecret } from "../../../support/keys.js";

const resolve = async (security, path = "manetd.yaml") =>
  resolveConfig(loadSource(path, JSON.stringify({ security })), ["eth0"]).security;
const load = async (...keys) => loadKeys((await resolve({ keys })).keys);

t.test("a key's file is relative to the config", async (t) => {
  const { keys } = await resolve({ keys: [{ file: "keys/a" }, { id: "b", file: "/b" }] }, "/etc/manetd/manetd.yaml");
  t.same(
    keys.map(({ file }) => file),
    ["/etc/manetd/keys/a", "/b"],
  );
});

t.test("text, hex and base64 give the same key", async (t) => {
  const icv = async (content, encoding) =>
    (await load({ file: keyFile(t, content), encoding }))[0]
      .sign(Buffer.from("what do ya want for nothing?"))
      .toString("hex");
  // RFC 4231, test case 2.
  const expected = "5bdcc146bf60754e6a042426089575c75a003f089d2739839dec58b964ec3843";
  t.same(
    [await icv("Jefe\r\n"), await icv("4a65 6665\n", "hex"), await icv("SmVmZQ==\n", "base64")],
    [expected, expected, expected],
  );
});

t.test("the verdict on an HMAC is that of the constant-time comparison, and of no other", async (t) => {
  const compared = t.capture(crypto, "timingSafeEqual", () => true);
  const [key] = await load({ file: keyFile(t), truncate: 8 });
  const [data, wrong] = [Buffer.from("data"), Buffer.alloc(8)];
  t.equal(key.verify(data, wrong), true);
  t.same(compared.args(), [[key.sign(data), wrong]]);
});

t.test("bad settings are refused, with the reason", async (t) => {
  const key = { file: "k" };
  const cases = [
    [{ keys: [] }, /at least 1 entry/],
    [{ keys: [key, key] }, /an id of its own/],
    [{ keys: [{ ...key, truncate: 3 }] }, /at least 4/],
    [{ keys: [{ ...key, id: "hex:1" }] }, /pairs of hexadecimal/],
    [{ keys: [{ ...key, id: "x".repeat(256) }] }, /at most 255/],
    [{ keys: [{ ...key, type: "ecdsa", truncate: 8 }] }, /truncate: is only for HMAC/],
    [{ keys: [{ ...key, hash: "md5" }] }, /expected "sha1"/],
    [{ keys: [key], protect: ["addresses"] }, /needs "messages" or "packets"/],
    [{ keys: [key], tcWindow: 0 }, /more than 0/],
  ];
  for (const [security, reason] of cases) await t.rejects(resolve(security), reason);
});

t.test("a bad key is refused, and neither an error nor a key shows what the file holds", async (t) => {
  const secret = `${newSecret()}!`;
  const file = keyFile(t, secret);
  const pair = ecdsaFiles(t);
  const pem = readFileSync(pair.private, "utf8");
  const edwards = generateKeyPairSync("ed25519").privateKey.export({ type: "pkcs8", format: "pem" });
  const cases = [
    [[{ file: "/no/such/key" }], /no such file/],
    [[{ file, encoding: "hex" }], /is not hex/],
    [[{ file, encoding: "base64" }], /is not base64/],
    [[{ file: keyFile(t, `${secret}\0`) }], /not UTF-8/],
    [[{ file, hash: "sha1", truncate: 21 }], /only 20 octets/],
    [[{ file, type: "ecdsa" }], /in PEM/],
    [[{ file: keyFile(t, pem.replace(/\n.{8}/, `\n${secret}`)), type: "ecdsa" }], /in PEM/],
    [[{ file: keyFile(t, edwards), type: "ecdsa" }], /not an ECDSA key/],
    [[{ file: pair.public }], /type: ecdsa/],
    [[{ file: pair.public, type: "ecdsa", sign: true }], /only a private key/],
    [[{ file: pair.public, type: "ecdsa" }], /no key can sign/],
    [[1, 2, 3, 4, 5].map((id) => ({ id, file })), /at most 4 keys/],
  ];
  for (const [keys, reason] of cases) {
    const error = await load(...keys).catch((error) => error);
    t.match(error, { name: "InputError", message: reason });
    t.notMatch(inspect(error), secret.slice(0, 8));
  }
  t.notMatch(inspect(await load({ file }), { showHidden: true, depth: 9 }), secret.slice(0, 8));
});

t.test("a key that is given as the config, or pasted into it, is not repeated in the error", async (t) => {
  const [secret, digits] = [`s${newSecret()}`, 123_456_789_012];
  const cases = [
    [secret, "manetd.yaml:1:1: expected a map, found text"],
    [readFileSync(ecdsaFiles(t).private, "utf8"), "manetd.yaml:1:1: expected a map, found text"],
    [`security: ${secret}`, "manetd.yaml:1:11: security: expected false or a map, found text"],
    [`security: { keys: ${secret} }`, "manetd.yaml:1:19: keys: expected a list, found text"],
    [`security: { keys: [${secret}] }`, "manetd.yaml:1:20: keys: expected a map, found text"],
    [`Security: { Keys: [${digits}] }`, "manetd.yaml:1:20: keys: expected a map, found a number"],
  ];
  for (const [text, message] of cases) {
    const source = loadSource("manetd.yaml", text);
    t.throws(() => resolveConfig(source, ["eth0"]), { message: new RegExp(`^${message}$`) });
  }
});
