import t from "tap";
import { fixture } from "./fixture.js";
import { importer, lines } from "./imports.js";

const imported = importer(t);

t.test("a path loss within EMANE's default budget is a link", async (t) => {
  const text = fixture("pathloss.eel");
  const { links, size, timeline } = await imported(text);
  t.strictSame([links, size, timeline], [["nem1 -- nem2", "nem2 -- nem3"], [3, 2], undefined]);
  t.strictSame((await imported(text, { linkBudget: 100 })).links[0], { link: "nem1 -- nem2", loss: "25%" });
});

t.test("the first loss is from the line's NEM, the second back to it, and the later line holds", async (t) => {
  const { links } = await imported(
    lines("0 nem:1 pathloss nem:2,95,100 nem:3,200,80 nem:4,80 # start", "0 nem:4 pathloss nem:1,120"),
  );
  t.strictSame(links, [{ link: "nem1 -> nem2", loss: "25%" }, { link: "nem2 -> nem1", loss: "50%" }, "nem3 -> nem1"]);
});

t.test("later events become a timeline, where they change a link", async (t) => {
  const { links, timeline } = await imported(
    lines(
      "20 nem:1 pathloss nem:2,200 nem:3,100",
      "-Inf nem:1 pathloss nem:2,80 nem:3,200",
      "5 nem:1 pathloss nem:2,85",
      "7 nem:1 location gps 40.0,-74.0,3.0",
      "30.5 nem:2 pathloss nem:1,80",
    ),
  );
  t.strictSame(links, ["nem1 -- nem2", { link: "nem1 -- nem3", loss: "100%" }]);
  t.strictSame(timeline, [
    { at: "20s", set: { link: "nem1 -- nem3", loss: "50%" } },
    { at: "20s", cut: ["nem1 -- nem2"] },
    { at: "30.5s", restore: ["nem1 -- nem2"] },
  ]);
});

t.test("a comm effect is for one direction, in seconds and percent", async (t) => {
  const { links } = await imported("0.0 nem:1 commeffect nem:2,0.05,0.01,10,2,1000000,500000\n");
  t.strictSame(links, [
    { link: "nem1 -> nem2", loss: "10%", delay: "50ms", jitter: "10ms", rate: "1Mbit", duplicate: "2%" },
  ]);
});

t.test("a log that cannot be followed is refused", async (t) => {
  const flapping = Array.from({ length: 10_002 }, (_, at) => `${at} nem:1 pathloss nem:2,${at % 2 ? 200 : 80}`);
  for (const [content, message] of [
    ["0 nem:1 location gps 40.0,-74.0,3.0\n", /no pathloss or commeffect events/],
    ["0 nem:1 pathloss nem:2,80\n0 nem:1 pathloss nem:3\n", /dump:2: expected nem:ID,DB/],
    ["0 nem:1 pathlossex nem:2,2400000000:80\n", /dump:1: path losses by frequency/],
    [flapping.join("\n"), /10001 changes of 1 links/],
  ])
    await t.rejects(imported(content), { name: "InputError", message });
});
