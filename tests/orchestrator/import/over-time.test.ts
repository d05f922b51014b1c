import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { manetlab, scenarioFile, scratch } from "../../support/labs.js";
import { importChecked, importer, lines, meshviewer } from "./imports.js";

const imported = importer(t);

/** Not in the order of their times, which are in two zones. */
const DUMPS = [
  meshviewer(["a b 0.8 0.9", "c a"], {}, "2024-05-01T10:02:00+0000"),
  meshviewer(["a b", "b c"], {}, "2024-05-01T12:00:00+0200"),
  meshviewer(["b a", "b c 0.95", "a c 1 0"], {}, "2024-05-01T12:04:00+0200"),
];

t.test("links change, vanish and come back at the dumps' own times", async (t) => {
  const { links, timeline, text } = await imported(DUMPS, { timeline: true });
  t.strictSame(links, ["a -- b", "b -- c", { link: "c -- a", loss: "100%" }]);
  t.strictSame(timeline, [
    { at: "120s", set: { link: "a -> b", loss: "20%" } },
    { at: "120s", set: { link: "b -> a", loss: "10%" } },
    { at: "120s", set: { link: "c -- a", loss: "0%" } },
    { at: "120s", cut: ["b -- c"] },
    { at: "240s", set: { link: "a -- b", loss: "0%" } },
    { at: "240s", set: { link: "b -- c", loss: "5%" } },
    { at: "240s", restore: ["b -- c"] },
    { at: "240s", cut: ["c -> a"] },
  ]);
  const paths = { 60: "a, b, c", 200: "b, a, c", 330: "c, b, a" };
  const checks = Object.entries(paths).map(
    ([at, path]) => `  - { at: ${at}s, expect: { path: [${path}] }, within: 30s }\n`,
  );
  const checked = text.replace("timeline:\n", `timeline:\n${checks.join("")}`);
  const run = await manetlab(["run", scenarioFile(t, checked), "--runtime", "sim"]);
  t.equal(run.exitCode, 0, run.stdout);
});

t.test("--every sets the pace, and is needed where a dump has no time or they span over a week", async (t) => {
  const times = async (dumps, every) => [
    ...new Set((await imported(dumps, { timeline: true, every })).timeline.map(({ at }) => at)),
  ];
  t.strictSame(await times(DUMPS, 30_000), ["30s", "60s"]);
  const tables = ["5%", "9%"].map((loss) => lines("source,target,loss", `a,b,${loss}`));
  t.strictSame(await times(tables, 1000), ["1s"]);
  await t.rejects(times(tables), { message: /has no timestamp.*--every/ });
  await t.rejects(times([DUMPS[0], meshviewer(["a b"], {}, "2024-06-01T10:00:00")]), { message: /a week.*--every/ });
  await t.rejects(times([DUMPS[0], DUMPS[0]]), { message: /needs dumps from several times/ });
});

t.test("a step names the interface where a pair has several links", async (t) => {
  const table = (loss) =>
    lines("source,target,source_interface,target_interface,loss", `a,b,,,${loss}`, "a,b,wan,wan,1%");
  const { timeline } = await imported([table("5%"), table("9%")], { timeline: true, every: 1000 });
  t.strictSame(timeline, [{ at: "1s", set: { link: "a:eth0 -- b:eth0", loss: "9%" } }]);
});

t.test("the links of a node are down while it is offline", async (t) => {
  const dumps = [true, false].map((is_online) => meshviewer(["a b", "b c"], { c: { is_online } }));
  t.strictSame((await imported(dumps, { timeline: true, every: 1000 })).timeline, [{ at: "1s", cut: ["b -- c"] }]);
});

t.test("a directory is one dump, with olsrd's time", async (t) => {
  const root = scratch(t);
  const directories = [1, 0.5].map((quality, hour) => {
    const directory = join(root, String(hour));
    mkdirSync(directory);
    for (const router of [1, 2]) {
      const [lastHopIP, destinationIP] = [`10.1.0.${router}`, "10.1.0.3"];
      const topology = [{ lastHopIP, destinationIP, linkQuality: 1, neighborLinkQuality: router === 1 ? quality : 1 }];
      const systemTime = 1_700_000_000 + 3600 * hour + router;
      writeFileSync(join(directory, `${router}.json`), JSON.stringify({ systemTime, topology }));
    }
    return directory;
  });
  const { timeline } = await importChecked(directories, { timeline: true });
  t.strictSame(timeline, [{ at: "3600s", set: { link: "10.1.0.1 -> 10.1.0.3", loss: "50%" } }]);
});

t.test("--worst keeps each direction's worst, and without it the summary warns", async (t) => {
  const { links, told } = await imported(DUMPS, { worst: true });
  t.strictSame(links, [
    { link: "a -> b", loss: "20%" },
    { link: "b -> a", loss: "10%" },
    { link: "b -- c", loss: "5%" },
    "a -> c",
  ]);
  t.match(told, /down in some dumps.*: 2/);
  const tables = ["2ms,9Mbit", "7ms,20Mbit"].map((values) => lines("source,target,delay,rate", `a,b,${values}`));
  t.strictSame((await imported(tables, { worst: true })).links, [{ link: "a -- b", delay: "7ms", rate: "9Mbit" }]);
  t.match((await imported(DUMPS)).told, /files of different times.*--timeline/);
});
