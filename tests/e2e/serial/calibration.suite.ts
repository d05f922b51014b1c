// Whether a link does what the scenario says, judged with real frames. Every back end must pass the same suite.
import { setTimeout as sleep } from "node:timers/promises";
import { startLab } from "#orchestrator/api/index.js";
import { LinkProbe } from "../../support/link-probe.js";
import { assertAll, between, burstChecks, exactly, holds, near, quantile, share } from "../../support/statistics.js";

const PERFECT = {
  loss: "0%",
  delay: "0ms",
  jitter: "0ms",
  rate: "unlimited",
  queue: 100,
  duplicate: "0%",
  reorder: "0%",
  corrupt: "0%",
  retries: 0,
  block: [],
};

/** a -> b is the link on trial. `c` also hears `a`, `d` is also heard by `b`, and `e` has a smaller MTU. */
const SCENARIO = {
  defaults: { router: "none" },
  nodes: { e: { mtu: 1300 } },
  links: ["a -- b", "a -- c", "d -> b", "a -- e"],
};

/** Frames lost and delivered by turns, which no independent loss can pass for. */
const ALTERNATE = { mean: "50%", burst: 1 };

/** A link for each way that a back end has of carrying frames. */
const WAYS = {
  plain: {},
  shaped: { rate: "100Mbit", queue: 10_000 },
  delayed: { delay: "2ms" },
  "delayed, with bursts and retries": { delay: "2ms", loss: ALTERNATE, retries: 1 },
};

const FRAMES = 40;

/** Each kind of link, and how what it does to a burst of frames differs from a perfect link. */
const KINDS = {
  perfect: [{}, {}],
  cut: [undefined, { arrive: "none" }],
  blocked: [{ block: "unicast" }, { arrive: "none" }],
  lossy: [{ loss: "50%" }, { arrive: "some" }],
  bursty: [{ loss: ALTERNATE }, { arrive: "every other" }],
  retried: [{ loss: ALTERNATE, retries: 1, delay: "20ms" }, { late: true }],
  delayed: [{ delay: "20ms" }, { late: true }],
  reordering: [{ delay: "20ms", reorder: "100%" }, {}],
  slow: [{ rate: "4Mbit" }, { paced: true }],
  duplicating: [{ duplicate: "100%" }, { arrive: "twice" }],
  corrupting: [{ corrupt: "100%" }, { damaged: true }],
};

const TIMING_ATTEMPTS = 8;

/** Longer each time, so that one busy spell of a few seconds cannot spoil them all. */
const pauseAfter = (attempt) => sleep(20 * 2 ** attempt);

const latencies = (heard) => heard.map(({ latency }) => latency);
const numbers = (heard) => heard.map(({ number }) => number);
const upTo = (count) => Array.from({ length: count }, (_, number) => number);
const delayCheck = (name, value, wanted) => near(name, value, wanted, Math.max(2, wanted / 10));

function lostOf(heard, count) {
  const arrived = new Set(numbers(heard));
  return upTo(count).map((number) => !arrived.has(number));
}

/** A busy machine makes frames late now and then, and a wrong link every time. So timing gets several attempts. */
async function timed(t, measure) {
  let checks = await measure();
  for (let attempt = 1; attempt < TIMING_ATTEMPTS && !checks.every(holds); attempt++) {
    await pauseAfter(attempt);
    checks = await measure();
  }
  assertAll(t, checks);
}

/** In bits per second: the median over stretches of the flow, so that a stall spoils only a few. */
function rateOf(heard, size) {
  const stretch = Math.floor(heard.length / 4);
  const spans = heard.slice(stretch).map(({ at }, index) => at - heard[index].at);
  return (stretch * size * 8000) / quantile(spans, 0.5);
}

function signatureOf(heard) {
  const got = numbers(heard).sort((a, b) => a - b);
  const is = (wanted) => got.join() === wanted.join();
  const patterns = {
    all: is(upTo(FRAMES)),
    none: is([]),
    twice: is(upTo(2 * FRAMES).map((index) => index >> 1)),
    "every other": [0, 1].some((first) => is(upTo(FRAMES / 2).map((index) => first + 2 * index))),
    some: new Set(got).size === got.length,
  };
  const soonest = Math.min(...latencies(heard));
  return {
    arrive: Object.keys(patterns).find((name) => patterns[name]),
    damaged: heard.some(({ flipped }) => flipped > 0),
    late: heard.length > 0 && soonest > 15,
    paced: heard.length > 0 && quantile(latencies(heard), 0.75) - soonest > 20,
  };
}

/** A walk from the first name and back to it, on which every name follows every other once. */
function everyTransition(names) {
  const unvisited = new Map(names.map((name) => [name, names.filter((other) => other !== name)]));
  const [path, walk] = [[names[0]], []];
  while (path.length > 0) {
    const next = unvisited.get(path.at(-1)).pop();
    if (next) path.push(next);
    else walk.push(path.pop());
  }
  return walk;
}

const ON_ONE_MACHINE = { start: (scenario) => startLab(scenario, { runtime: "netns" }) };

/**
 * Adds the suite to a test file. `options` are those of `t.test`. `start` makes the lab, which is on several machines
 * if there is `namespacesOf` to find its nodes.
 */
export function calibrate(root, backend, options, { start, namespacesOf } = ON_ONE_MACHINE) {
  let lab, probe, namespaces;
  const setLink = (settings, link = "a -> b") => lab.set(link, { ...PERFECT, ...settings });
  const test = (name, body) =>
    root.test(name, options, async (t) => {
      lab ??= await start({ ...SCENARIO, backend });
      namespaces ??= await namespacesOf?.(lab);
      probe = new LinkProbe(lab, undefined, namespaces);
      t.teardown(() => probe.close());
      await body(t);
    });
  root.teardown(() => {
    for (const namespace of namespaces?.values() ?? []) namespace.close();
    return lab?.close();
  });

  test(`the lab uses the ${backend} back end`, async (t) => {
    const { testbed } = lab.labState;
    t.equal(testbed.backend, backend);
    if (namespacesOf)
      return t.not(testbed.machineOf("a"), testbed.machineOf("b"), "the link on trial crosses machines");
    await setLink({ delay: "7ms" });
    const { output } = await lab.run("a", ["nsenter", `--net=${testbed.hub.namespace.path}`, "tc", "qdisc"]);
    t.match(output, /qdisc htb/);
    t.equal(/qdisc netem .* delay 7ms/.test(output), backend === "netem", "netem has the delay if it was asked for");
  });

  for (const [way, settings] of Object.entries(WAYS)) {
    test(`a frame reaches exactly those it is for (${way})`, async (t) => {
      await setLink(settings, "b <- a -> c");
      await setLink(settings, "d -> b");
      const streams = {
        unicast: probe.stream("a", "b"),
        outOfRange: probe.stream("a", "d"),
        broadcast: probe.stream("a", "broadcast"),
        oneWay: probe.stream("d", "b"),
        againstOneWay: probe.stream("b", "d"),
      };
      for (const stream of Object.values(streams)) await probe.send(stream, FRAMES);
      for (const [from, to] of ["ab", "ac", "ae", "db", "ba"]) await probe.flush(from, to);
      const hearers = (stream) => [..."abcde"].filter((node) => stream.countAt(node) > 0).join("");
      t.same(Object.values(streams).map(hearers), ["b", "", "bce", "b", ""], Object.keys(streams).join(", "));
      t.same(numbers(streams.unicast.heardAt("b")), upTo(FRAMES), "once each, and in order");
      const copies = [..."bce"].flatMap((node) => streams.broadcast.heardAt(node));
      t.same(new Set(copies.map(({ flipped }) => flipped)), new Set([0]), "every copy is the frame that was sent");
    });

    test(`a link blocks one kind of traffic and no other (${way})`, async (t) => {
      const kinds = ["ipv4", "arp", "ipv6"].flatMap((type) => ["b", "multicast", "broadcast"].map((to) => [to, type]));
      const blocks = {
        ipv4: ([, type]) => type !== "ipv6",
        ipv6: ([, type]) => type === "ipv6",
        multicast: ([to]) => to !== "b",
        unicast: ([to]) => to === "b",
      };
      for (const [block, stops] of Object.entries(blocks)) {
        await setLink({ ...settings, block });
        const streams = kinds.map(([to, type]) => probe.stream("a", to, { type }));
        for (const stream of streams) await probe.send(stream, 4);
        await probe.flush("a", "b", { address: block === "unicast" ? "multicast" : "b" });
        const stopped = kinds.filter((_, index) => streams[index].countAt("b") === 0);
        t.same(stopped, kinds.filter(stops), block);
      }
    });

    test(`a frame larger than the receiver's MTU does not arrive (${way})`, async (t) => {
      await setLink(settings, "b <- a -> e");
      const streams = [1300, 1301, 1500].map((mtu) => probe.stream("a", "broadcast", { size: mtu + 14 }));
      for (const stream of streams) await probe.send(stream, 4);
      for (const to of "be") await probe.flush("a", to);
      const arriving = (node) => streams.map((stream) => stream.countAt(node) > 0);
      t.same(
        [arriving("e"), arriving("b")],
        [
          [true, false, false],
          [true, true, true],
        ],
      );
      t.throws(() => probe.stream("e", "a", { size: 1315 }).send(), { code: "EMSGSIZE" }, "nor can one be sent");
    });
  }

  test("loss is independent, and at the rate given", async (t) => {
    await setLink({}, "d -> b <- a -> c");
    await setLink({}, "a -> e");
    // With fewer than 30 losses after a loss to expect, their count is too skewed for the bounds of `share`.
    for (const [settings, chance, address, count] of [
      [{ loss: "30%" }, 0.3, "b", 4000],
      [{ loss: "5%" }, 0.05, "multicast", 12_000],
      [{ loss: "30%", delay: "1ms" }, 0.3, "multicast", 4000],
    ]) {
      await setLink(settings);
      const lost = lostOf(await probe.cross("a", "b", count, { address }), count);
      const afterLoss = lost.filter((_, number) => lost[number - 1]);
      assertAll(t, [
        share("loss", lost.filter(Boolean).length, lost.length, chance),
        share("loss after a loss", afterLoss.filter(Boolean).length, afterLoss.length, chance),
      ]);
    }
  });

  test("bursty loss has the mean and the burst length given", async (t) => {
    await setLink({ loss: { mean: "30%", burst: 4 } });
    assertAll(t, burstChecks(lostOf(await probe.cross("a", "b", 8000), 8000), 0.3, 4));
  });

  test("each state of a Gilbert-Elliott chain has its own loss", async (t) => {
    // The next state does not depend on the last, so frames are lost independently.
    await setLink({ loss: { enter: "25%", leave: "75%", good: "10%", bad: "70%" } });
    const heard = await probe.cross("a", "b", 3000);
    assertAll(t, [share("delivery", heard.length, 3000, 1 - (0.75 * 0.1 + 0.25 * 0.7))]);
  });

  test("retries save unicast frames, and no multicast ones", async (t) => {
    for (const [settings, unicast] of [
      [{ loss: "50%", retries: 2 }, 0.875],
      [{ loss: "50%", retries: 2, delay: "1ms" }, 0.875],
      [{ loss: ALTERNATE, retries: 1 }, 1],
    ]) {
      await setLink(settings);
      assertAll(t, [
        share("unicast delivery", (await probe.cross("a", "b", 1500)).length, 1500, unicast),
        share("multicast delivery", (await probe.cross("a", "b", 1000, { address: "multicast" })).length, 1000, 0.5),
      ]);
    }
  });

  test("frames are duplicated at the rate given", async (t) => {
    for (const delay of ["0ms", "1ms"]) {
      await setLink({ duplicate: "20%", delay });
      const heard = await probe.cross("a", "b", 2000);
      assertAll(t, [
        exactly("distinct frames", new Set(numbers(heard)).size, 2000),
        share("duplication", heard.length - 2000, 2000, 0.2),
      ]);
    }
  });

  test("corruption flips one bit, at the rate given, for this receiver alone", async (t) => {
    await setLink({ corrupt: "20%" });
    const stream = probe.stream("a", "multicast");
    await probe.send(stream, 2000);
    for (const to of "bc") await probe.flush("a", to);
    const flipped = (node, bits) => stream.heardAt(node).filter((frame) => frame.flipped === bits).length;
    assertAll(t, [
      share("corruption", flipped("b", 1), 2000, 0.2),
      exactly("frames with at most a bit flipped", flipped("b", 0) + flipped("b", 1), 2000),
      exactly("whole frames at another receiver", flipped("c", 0), 2000),
    ]);
  });

  test("delay is within 2 ms or 10%, and keeps the order", async (t) => {
    for (const delay of [0, 5, 30, 200]) {
      await setLink({ delay: `${delay}ms` });
      await timed(t, async () => {
        const heard = await probe.cross("a", "b", 60, { batch: 1, pause: 2 });
        return [
          exactly("frames in their place", numbers(heard).filter((number, place) => number === place).length, 60),
          delayCheck("least delay", quantile(latencies(heard), 0), delay),
          delayCheck("median delay", quantile(latencies(heard), 0.5), delay),
        ];
      });
    }
  });

  test("jitter spreads the delay evenly either way", async (t) => {
    await setLink({ delay: "100ms", jitter: "60ms" });
    await timed(t, async () => {
      const stream = probe.stream("a", "b");
      await probe.send(stream, 1000, { batch: 10, pause: 2 });
      await probe.until(() => stream.countAt("b") === 1000, "every frame");
      const delays = latencies(stream.heardAt("b"));
      return [0, 0.25, 0.5, 0.75, 0.95].map((part) =>
        delayCheck(`quantile ${part} of delay`, quantile(delays, part), 40 + 120 * part),
      );
    });
  });

  test("reordered frames skip the delay, at the rate given", async (t) => {
    await setLink({ delay: "200ms", reorder: "25%" });
    await timed(t, async () => {
      const stream = probe.stream("a", "b");
      await probe.send(stream, 1000, { pause: 1 });
      await probe.until(() => stream.countAt("b") === 1000, "every frame");
      const heard = stream.heardAt("b");
      const early = latencies(heard).filter((latency) => latency < 198);
      return [
        share("reordering", early.length, 1000, 0.25),
        delayCheck("delay of the reordered", quantile(early, 0.25), 0),
        between("frames out of place", numbers(heard).filter((number, place) => number !== place).length, 100, 1000),
      ];
    });
  });

  test("rate is within 10%, Ethernet headers included, alone and with delay", async (t) => {
    for (const delay of [0, 40]) {
      for (const [rate, size, count] of [
        [200_000, 64, 160],
        [5_000_000, 1514, 160],
      ]) {
        await setLink({ rate: `${rate}bit`, delay: `${delay}ms`, queue: 1000 });
        await timed(t, async () => {
          // Markers would leave a backlog for the next attempt.
          const stream = probe.stream("a", "b", { size });
          await probe.send(stream, count);
          await probe.until(() => stream.countAt("b") === count, "every frame");
          const heard = stream.heardAt("b");
          return [
            near(`rate with ${delay} ms of delay`, rateOf(heard, size), rate, rate / 10),
            between("least delay", quantile(latencies(heard), 0), delay - 2, delay + (8000 * size) / rate + 4),
          ];
        });
      }
    }
  });

  test("a link with a rate holds as many frames as its queue, and loses the rest", async (t) => {
    for (const settings of [{}, { delay: "1ms" }]) {
      await setLink({ ...settings, rate: "600kbit", queue: 10 });
      await timed(t, async () => [between("frames", (await probe.cross("a", "b", 30, { size: 1500 })).length, 10, 13)]);
    }
  });

  test("a slow link's backlog does not hold it up once it is fast", async (t) => {
    for (const delay of ["0ms", "1ms"]) {
      await setLink({ rate: "40kbit", delay });
      const backlog = probe.stream("a", "b", { size: 1000 });
      await probe.send(backlog, 100);
      await setLink({ rate: "10Mbit", delay });
      const began = performance.now();
      await probe.flush("a", "b");
      assertAll(t, [between("wait behind 20 s of frames", performance.now() - began, 0, 8000)]);
    }
  });

  test("the reverse direction is untouched", async (t) => {
    const harsh = { loss: "50%", rate: "10kbit", queue: 1, duplicate: "50%" };
    for (const settings of [harsh, { ...harsh, delay: "100ms", corrupt: "50%", block: "multicast" }]) {
      await setLink(settings);
      await timed(t, async () => {
        const heard = await probe.cross("b", "a", 200, { address: "multicast" });
        return [
          exactly("frames", heard.length, 200),
          exactly(
            "whole and in place",
            heard.filter(({ number, flipped }, at) => number === at && !flipped).length,
            200,
          ),
          delayCheck("median delay", quantile(latencies(heard), 0.5), 0),
        ];
      });
    }
  });

  let isCut = false;
  async function become(kind) {
    const [settings] = KINDS[kind];
    if (settings) await setLink(settings);
    if (isCut === Boolean(settings)) await (settings ? lab.restore("a -> b") : lab.cut("a -> b"));
    isCut = !settings;
  }

  /** Gives what the link does, and what a link of this kind should. */
  async function examine(kind) {
    const wanted = { arrive: "all", damaged: false, late: false, paced: false, ...KINDS[kind][1] };
    for (let attempt = 1; ; attempt++) {
      const stream = probe.stream("a", "b", { size: 1000 });
      await probe.send(stream, FRAMES);
      // No marker can cross a cut, so wait for one that goes another way and is slower than any of the kinds.
      if (kind === "cut") await probe.flush("a", "e");
      else await probe.flush("a", "b", { address: kind === "blocked" ? "multicast" : "b" });
      const found = signatureOf(stream.heardAt("b"));
      const onTime = found.late === wanted.late && found.paced === wanted.paced;
      if (onTime || attempt === TIMING_ATTEMPTS || found.arrive !== wanted.arrive) return [found, wanted];
      await pauseAfter(attempt);
    }
  }

  test("a link changes from any kind to any other, and keeps nothing of the first", async (t) => {
    await setLink({ delay: "100ms" }, "a -> e");
    let last = "harsh";
    for (const kind of everyTransition(Object.keys(KINDS))) {
      await become(kind);
      t.same(...(await examine(kind)), `${last} to ${kind}`);
      last = kind;
    }
  });

  for (const [way, settings] of Object.entries(WAYS)) {
    test(`changing a link disturbs no other of its sender or its receiver (${way})`, async (t) => {
      const others = ["ac", "db"];
      for (const [from, to] of others) await setLink(settings, `${from} -> ${to}`);
      const streams = others.map(([from, to]) => probe.stream(from, to));
      const changed = probe.stream("a", "b");
      let changing = true;
      const changes = (async () => {
        while (changed.count < 500)
          for (const kind of ["slow", "cut", "retried", "duplicating", "delayed", "perfect"]) await become(kind);
      })().finally(() => (changing = false));
      while (changing) {
        for (const stream of [...streams, changed]) stream.send(3);
        probe.collect();
        await sleep(1);
      }
      await changes;
      for (const [index, [from, to]] of others.entries()) {
        await probe.flush(from, to);
        t.same(numbers(streams[index].heardAt(to)), upTo(streams[index].count), `${from} -> ${to}`);
      }
    });
  }

  test("a link outlasts the removal of either interface, and can be changed meanwhile", async (t) => {
    for (const [node, before, meanwhile] of [
      ["b", "slow"],
      ["a", "retried"],
      ["b", "delayed", "duplicating"],
      ["a", "cut", "slow"],
      ["b", "duplicating", "cut"],
      ["a", "lossy", "perfect"],
    ]) {
      await become(before);
      await lab.act({ remove: `${node}:eth0` });
      if (meanwhile) await become(meanwhile);
      await lab.act({ create: `${node}:eth0` });
      // The kernel starts each end of a new veth in its own time, and until then drops what is sent there.
      for (const [from, to] of ["ba", "db", "ac"]) await probe.flush(from, to);
      t.same(...(await examine(meanwhile ?? before)), `${before}, ${node} made again, ${meanwhile ?? "unchanged"}`);
    }
  });

  test("a neighbour that is away costs the others no frame", async (t) => {
    await setLink({}, "b <- a -> c");
    for (const [node, other] of ["bc", "cb"]) {
      for (const [leave, back] of [
        ["unplug", "plug"],
        ["remove", "create"],
      ]) {
        await lab.act({ [leave]: `${node}:eth0` });
        const heard = await probe.cross("a", other, FRAMES, { address: "broadcast" });
        t.same(numbers(heard), upTo(FRAMES), `${leave} ${node}`);
        await lab.act({ [back]: `${node}:eth0` });
        await probe.flush("a", node);
      }
    }
  });

  test("the kernels' own IP crosses a delayed link in both families", async (t) => {
    // Bursts that never lose a frame, so that it takes the delay line on every back end.
    await setLink({ delay: "2ms", loss: { enter: "50%", leave: "50%", bad: "0%" }, retries: 1 });
    await setLink({ delay: "5ms", rate: "10Mbit" }, "b -> a");
    for (const [from, to] of ["ab", "ba"]) {
      for (const family of ["ipv4", "ipv6"])
        await lab.act({ route: { node: from, to: lab.addressOf(to, family), via: to } });
    }
    for (const family of ["ipv4", "ipv6"]) {
      const ping = ["ping", "-c1", "-i0.5", "-w20", "-s3000", lab.addressOf("b", family)];
      t.match(await lab.run("a", ping), { exitCode: 0 }, family);
    }
  });
}
