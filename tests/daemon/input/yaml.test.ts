import assert from "node:assert/strict";
import fc from "fast-check";
import t from "tap";
import { Alias, parse, Scalar, stringify } from "yaml";
import { InputError } from "#daemon/input/errors.js";
import { parseYaml } from "#daemon/input/yaml.js";
import { holds } from "../wire/property.js";

const valueOf = (text) => parseYaml("a.yaml", text).value;
const lines = (count, line) => Array.from({ length: count }, (_, index) => `${line(index)}\n`).join("");

function refused(t, text, message) {
  t.throws(() => valueOf(text), { name: "InputError", message });
}

t.test("values are those that the yaml library gives", async (t) => {
  holds(t, [fc.jsonValue({ maxDepth: 2 })], (value) => {
    for (const text of [stringify([value, value]), JSON.stringify(value)]) assert.deepEqual(valueOf(text), parse(text));
  });
});

t.test("scraps of YAML syntax throw only InputError", async (t) => {
  const scraps = [
    ..."[]{},:?-|>#\"'\n\t a1",
    ": ",
    "- ",
    "? ",
    "\n  ",
    "&a ",
    "*a ",
    "<<: ",
    "!!map ",
    "!!set ",
    "---\n",
    "...\n",
  ];
  const texts = fc.array(fc.constantFrom(...scraps), { maxLength: 12 }).map((parts) => parts.join(""));
  const read = (text) => {
    try {
      parseYaml("a.yaml", text).locate({ path: ["a", 0] });
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      assert.match(error.message, /^a\.yaml:[1-9]\d*:[1-9]\d*: \S/);
    }
  };
  holds(t, [texts], read, 2000);
});

t.test("a syntax error gives its line and column", async (t) => {
  refused(t, "a:\n\tb: 1", /^a\.yaml:2:1: Tabs are not allowed/);
  refused(t, "a: 1\nb: c: d", /^a\.yaml:2:4: /);
  refused(t, "a: 1\n---\nb: 2", /^a\.yaml:2:1: a file holds one document; remove this "---"$/);
});

t.test("only JSON's types are read", async (t) => {
  refused(t, "a: !!binary aGk=", /^a\.yaml:1:4: Unresolved tag/);
  refused(t, "a: 1\n[b]: 2", /^a\.yaml:2:1: a key cannot be a list or a map; put quotes/);
  t.strictSame(valueOf("%YAML 1.1\n---\n[2020-01-01, no]"), ["2020-01-01", "no"]);
});

t.test("a repeated key is refused, however it is spelt", async (t) => {
  refused(t, "a:\n  b: 1\n  b: 2", /^a\.yaml:3:3: the key "b" is given twice$/);
  refused(t, '{ 1: a, "1": b }', /^a\.yaml:1:9: the key "1" is given twice$/);
});

t.test("__proto__ is an ordinary key", async (t) => {
  const value = valueOf("<<: { __proto__: { polluted: true } }");
  t.strictSame(Object.keys(value), ["__proto__"]);
  t.equal(value.polluted, undefined);
});

t.test("written keys win over merged ones, and earlier merges over later", async (t) => {
  const text = "- &a { x: 1, y: 1 }\n- &b { y: 2, z: 2, w: 2 }\n- { x: 0, <<: [*a, *b], w: 0 }\n- { '<<': 1 }";
  t.strictSame(valueOf(text).slice(2), [{ x: 0, y: 1, z: 2, w: 0 }, { "<<": 1 }]);
  refused(t, "a:\n  <<: 1", /^a\.yaml:2:3: "<<" takes a map, or a list of maps$/);
});

t.test("an alias names the latest anchor before it", async (t) => {
  t.strictSame(valueOf("[&a 1, *a, &a 2, *a]"), [1, 1, 2, 2]);
  refused(t, "a: &radio 1\nb: *raido", /^a\.yaml:2:4: no anchor "raido" before this alias \(did you mean "radio"\?\)$/);
  refused(t, "a: &a [*a]", /^a\.yaml:1:8: the alias "a" is inside the value that it names$/);
});

t.test("a problem with an alias's value is shown at the alias, and one within it at the anchor", async (t) => {
  const { locate } = parseYaml("a.yaml", "a: &radio { loss: 1 }\nb: *radio");
  t.strictSame(locate({ path: ["b"] }), { line: 2, col: 4 });
  t.strictSame(locate({ path: ["b", "loss"] }), { line: 1, col: 19 });
});

t.test("a billion laughs are refused, in any form", async (t) => {
  const tooMany = /^a\.yaml:\d+:\d+: aliases expand to more than 1000000 values$/;
  const laughs = (seed, wrap) =>
    `- &a0 ${seed}\n${lines(12, (level) => `- &a${level + 1} ${wrap(Array(9).fill(`*a${level}`).join(", "))}`)}`;
  refused(
    t,
    laughs("lol", (aliases) => `[${aliases}]`),
    tooMany,
  );
  refused(
    t,
    laughs("[]", (aliases) => `[${aliases}]`),
    tooMany,
  );
  refused(
    t,
    laughs("{ a: 1 }", (aliases) => `{ <<: [${aliases}] }`),
    tooMany,
  );
  refused(t, `- &wide [${"1,".repeat(2000)}]\n${"- *wide\n".repeat(2000)}`, tooMany);
  refused(t, `- &long ${"a".repeat(100_000)}\n${"- *long\n".repeat(2000)}`, tooMany);
});

t.test("very deep nesting is refused, in any form", async (t) => {
  const tooDeep = /^a\.yaml:\d+:\d+: nested more than 100 levels deep$/;
  refused(t, "[".repeat(100_000), tooDeep);
  refused(t, "{a: ".repeat(100_000), tooDeep);
  refused(t, `a: 1\nb: ${"[".repeat(900_000)}`, /^a\.yaml:2:104: nested more than 100 levels deep$/);
  refused(t, `${"- ".repeat(100_000)}1\n- 2`, tooDeep);
  refused(
    t,
    lines(2000, (level) => `${" ".repeat(level)}a:`),
    tooDeep,
  );
  refused(t, `- &a0 1\n${lines(200, (level) => `- &a${level + 1} [*a${level}]`)}`, tooDeep);
  const nested = (depth) => `${"[".repeat(depth)}1${"]".repeat(depth)}`;
  t.equal(JSON.stringify(valueOf(nested(100))), nested(100));
  refused(t, nested(101), tooDeep);
});

t.test("a file of too many tokens is refused before it fills memory", async (t) => {
  refused(t, `[${"1,".repeat(400_000)}]`, /^a\.yaml: longer than the limit of 1000000 YAML tokens$/);
});

/** Counts looks at a scalar's value and at an alias's name, which any search among keys or anchors must make. */
function readsWhileParsing(text) {
  let reads = 0;
  const spied = [
    [Scalar.prototype, "value"],
    [Alias.prototype, "source"],
    [Alias.prototype, "anchor"],
  ];
  for (const [prototype, name] of spied) {
    const slot = Symbol(name);
    Object.defineProperty(prototype, name, {
      configurable: true,
      get() {
        reads++;
        return this[slot];
      },
      set(value) {
        this[slot] = value;
      },
    });
  }
  try {
    return { value: valueOf(text), reads };
  } finally {
    for (const [prototype, name] of spied) delete prototype[name];
  }
}

t.test("the work of reading a map grows in proportion to its size", async (t) => {
  const node = (index) => `n${index}:\n  <<: *shared\n  x: ${index}\n  y: 0\n  networks: [10.0.0.0/24]`;
  const [small, large] = [200, 2000].map((count) =>
    readsWhileParsing(`shared: &shared { z: 1 }\n${lines(count, node)}`),
  );
  t.strictSame(large.value.n1999, { z: 1, x: 1999, y: 0, networks: ["10.0.0.0/24"] });
  t.ok(small.reads >= 200, "reads are counted");
  t.ok(large.reads <= 11 * small.reads, "ten times the nodes take ten times the reads", {
    small: small.reads,
    large: large.reads,
  });
});
