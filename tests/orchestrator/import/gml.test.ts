import t from "tap";
import { fixture } from "./fixture.js";
import { importer } from "./imports.js";

const imported = importer(t);

t.test("GML's labels name its nodes", async (t) => {
  const { links, size } = await imported(fixture("pair.gml"));
  t.strictSame([links, size], [["a -- b"], [2, 1]]);
});

t.test("directions, named attributes and entities are read, and graphics and groups are not", async (t) => {
  const { links, size } = await imported(`Creator "an editor" # of graphs
    graph [
      edge [ source 1 target 2 delay_ms 2.5 graphics [ Line [ point [ x 1 ] ] type "line" ] ]
      edge [ source 2 target 3 loss "5%" ] edge [ source 3 target 2 loss "5%" ]
      node [ LabelGraphics [ label "drawn" ] id 1 label "K&#246;ln" ]
      node [ id 2 label "R&amp;D [#2]" ] node [ id 3 ] node [ id 4 isGroup 1 ]
      directed 1
    ]`);
  t.strictSame(links, [
    { link: "Köln -> R-D-2", delay: "2.5ms" },
    { link: "R-D-2 -- 3", loss: "5%" },
  ]);
  t.strictSame(size, [3, 2]);
});

t.test("a broken or ambiguous file is refused with its line", async (t) => {
  const pair = fixture("pair.gml");
  for (const [content, message] of [
    [pair.replace(/\]\s*$/, ""), /dump:5: not valid GML: a "\]" is missing/],
    [pair.replace('"b"', '"b'), /dump:3: .*quotation mark is not closed/],
    [pair.replace("target 1", ""), /dump:4: this edge needs "target"/],
    [[pair, pair.replace('"a"', '"c"')], /dump1:2: the id "0" is that of another node/],
  ])
    await t.rejects(imported(content), { name: "InputError", message });
});
