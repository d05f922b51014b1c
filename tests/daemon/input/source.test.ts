import { join } from "node:path";
import t from "tap";
import * as z from "zod";
import { InputError } from "#daemon/input/errors.js";
import { loadSource, Source } from "#daemon/input/source.js";
import { duration, family, interfaceName, probability } from "#daemon/input/values.js";

const link = z.union([z.string(), z.strictObject({ link: z.string(), loss: probability.optional() })]);

const schema = z.strictObject({
  seed: z.int().min(0).optional(),
  wait: duration.optional(),
  families: z.array(family).min(1).optional(),
  links: z.array(link).default([]),
  interfaces: z
    .record(
      interfaceName,
      z.lazy(() => z.strictObject({ metric: z.int() })),
    )
    .optional(),
  medium: z
    .discriminatedUnion("kind", [
      z.strictObject({ kind: z.literal("radio") }),
      z.strictObject({ kind: z.literal("wire") }),
    ])
    .optional(),
});

function messageFrom(action) {
  try {
    action();
  } catch (error) {
    if (error instanceof InputError) return error.message;
    throw error;
  }
}

async function complaintAbout(text) {
  const source = loadSource("a.yaml", text);
  return messageFrom(() => source.parse(schema));
}

t.test("a sound file gives its checked value", async (t) => {
  const source = loadSource("a.yaml", "wait: 2s\nlinks: [a -- b, { link: a -> b, loss: 5% }]");
  t.strictSame(source.parse(schema), { wait: 2000, links: ["a -- b", { link: "a -> b", loss: 0.05 }] });
});

for (const [behaviour, text, expected] of [
  ["a wrong type is located at the value", "# lab\nseed:   one", '2:9: seed: expected a number, found "one"'],
  ["a fraction is not a whole number", "seed: 1.5", "1:7: seed: expected a whole number, found 1.5"],
  ["an empty value is located at its key", "wait: 1s\nseed:\n", "2:1: seed: expected a number, found nothing"],
  ["a bound is stated", "seed: -1", "1:7: seed: must be at least 0"],
  ["an empty list is explained", "families: []", "1:11: families: must have at least 1 entry"],
  ["a missing unit is located", "wait: 30", "1:7: wait: 30 needs a unit, as in 30s or 30ms"],
  ["a misspelt key gets a suggestion", "seed: 1\nlniks: []", '2:1: unknown key "lniks" (did you mean "links"?)'],
  [
    "a strange key gets the list of keys",
    "links:\n  - { link: a, colour: red }",
    '2:16: unknown key "colour" (the keys here are link, loss)',
  ],
  [
    "a misspelt choice gets a suggestion",
    "families: [ipv4, ipv7]",
    '1:18: families: expected "ipv4" or "ipv6", found "ipv7" (did you mean "ipv4"?)',
  ],
  [
    "a misspelt kind gets a suggestion",
    "medium: { kind: raido }",
    '1:17: kind: expected "radio" or "wire", found "raido" (did you mean "radio"?)',
  ],
  ["a missing key is located at its map", "links:\n  - a\n  - loss: 5%", '3:5: "link" is required'],
  [
    "the alternative that was meant is explained",
    "links:\n  - link: a\n    loss: 200%",
    "3:11: loss: must be at most 100%",
  ],
  [
    "a value that fits no alternative gets them all",
    "links: [[a]]",
    "1:9: links: expected text or a map, found a list",
  ],
  [
    "a bad name is located at the name",
    "interfaces:\n  a/b: { metric: 1 }",
    "2:3: an interface name has 1 to 15 characters, with no slash, colon or space",
  ],
  ["an empty file is explained", "# nothing\n", "1:1: expected a map, found nothing"],
  ["JSON is located too", '{\n\t"seed": true\n}', "2:10: seed: expected a number, found true"],
]) {
  t.test(behaviour, async (t) => {
    t.equal(await complaintAbout(text), `a.yaml:${expected}`);
  });
}

t.test("a misspelling comes before the missing key that it causes", async (t) => {
  t.strictSame((await complaintAbout("interfaces:\n  eth0: { metrik: 1 }")).split("\n"), [
    'a.yaml:2:11: unknown key "metrik" (did you mean "metric"?)',
    'a.yaml:2:9: "metric" is required',
  ]);
});

t.test("ten problems are shown and the rest counted", async (t) => {
  const lines = (await complaintAbout(`links:\n${"  - 1\n".repeat(13)}`)).split("\n");
  t.strictSame(lines.slice(9), ["a.yaml:11:5: links: expected text or a map, found 1", "a.yaml: and 3 more problems"]);
});

t.test("positions hold in a file saved by a Windows editor", async (t) => {
  const content = Buffer.from("\ufeffwait: 1s\r\n\r\nseed: -1\r\n", "utf16le");
  const path = join(t.testdir({ "a.yaml": content }), "a.yaml");
  const source = loadSource(path);
  t.equal(
    messageFrom(() => source.parse(schema)),
    `${path}:3:7: seed: must be at least 0`,
  );
});

t.test("later checks can point into the file, through aliases too", async (t) => {
  const source = loadSource("a.yaml", "shared: &shared { wait: 3 }\nnodes:\n  7: [*shared]");
  t.equal(
    messageFrom(() => source.fail(["nodes", "7", 0], "no such node")),
    "a.yaml:3:7: no such node",
  );
  t.equal(
    messageFrom(() => source.parse(schema, source.value.nodes[7][0], ["nodes", "7", 0])),
    "a.yaml:1:25: wait: 3 needs a unit, as in 3s or 3ms",
  );
});

t.test("a value that came from no file is located by its path", async (t) => {
  const source = new Source("options", { links: [{ link: 1 }] });
  t.equal(
    messageFrom(() => source.parse(schema)),
    "options at links.0.link: link: expected text, found 1",
  );
});
