import t from "tap";
import { encodeMessage } from "#daemon/wire/dlep/codec.js";
import { ACCEPTANCE, add, drop, INITIALIZATION, MAC, OK, OTHER_MAC, RATES } from "../../../support/dlep-sessions.js";
import { modemEnd, routerEnd } from "../../../support/dlep-sessions.js";
import { fuzz } from "../../../support/fuzzer.js";

const UP = { type: "DestinationUp", mac: MAC };
const DOWN = { type: "DestinationDown", mac: MAC };
const UP_RESPONSE = { type: "DestinationUpResponse", mac: MAC, status: OK };
const DOWN_RESPONSE = { type: "DestinationDownResponse", mac: MAC, status: OK };
const typesOf = (messages) => messages.map(({ type }) => type);
const ending = (code) => ({ type: "SessionTermination", status: { code } });

function router(options) {
  const end = routerEnd(options);
  end.hear(ACCEPTANCE);
  return end;
}

function modem(options) {
  const end = modemEnd(options);
  end.hear(INITIALIZATION, UP_RESPONSE);
  return end;
}

function refreshed(end, change) {
  change(end.radio);
  end.session.refresh();
  return end.take();
}

t.test("a session opens with each side's introduction, and the extensions that both have", async (t) => {
  const near = routerEnd({ addresses: () => ["10.0.0.1"], extensions: [65_520, 65_521] });
  const far = modemEnd({ extensions: [65_521, 2] });
  const [opening] = near.take();
  t.match(opening, { type: "SessionInitialization", heartbeatInterval: 1000, addresses: [add("10.0.0.1")] });
  const answers = far.hear(opening);
  t.match(answers, [
    { type: ACCEPTANCE.type, status: OK, ...RATES },
    { ...UP, addresses: [add("10.0.0.2")] },
  ]);
  t.same(near.hear(...answers), [UP_RESPONSE]);
  for (const { session } of [near, far]) t.same([session.state, session.agreedExtensions], ["in-session", [65_521]]);
});

t.test("a router ends the session with the status code of each fault", async (t) => {
  const faults = {
    "an unknown message": [128, "0063 0000"],
    "a second acceptance": [129, ACCEPTANCE],
    "a router's message": [129, UP, { type: "LinkCharacteristicsRequest", mac: MAC, latency: 1 }],
    "a response to nothing": [129, { type: "SessionUpdateResponse", status: OK }],
    "a destination's response to nothing": [129, UP, DOWN_RESPONSE],
    "a bad length": [130, "000b 0005 0007 0006 02"],
    "a metric that was not declared": [130, { ...UP, mtu: 1500 }],
    "MAC addresses of two kinds": [130, UP, { ...UP, mac: `${MAC}:00:00` }],
    "dropping an address that the modem never had": [130, { type: "SessionUpdate", addresses: [drop("10.0.0.9")] }],
    "an update before Up": [131, { type: "DestinationUpdate", mac: MAC }],
    "Down twice": [131, UP, DOWN, DOWN],
    "a response about a stranger": [131, { type: "LinkCharacteristicsResponse", mac: MAC, status: OK }],
    "a status that is fatal, which is echoed": [240, { type: "SessionUpdateResponse", status: { code: 240 } }],
  };
  for (const [name, [code, ...inputs]] of Object.entries(faults)) {
    const end = router();
    t.match(end.hear(...inputs).at(-1), ending(code), name);
    t.same([end.session.state, end.session.destinations.size], ["terminating", 0]);
  }
  t.match(routerEnd().hear(UP), [ending(129)], "anything before the acceptance");
  t.match(routerEnd().hear({ ...ACCEPTANCE, status: { code: 2 } }), [ending(2)], "a refusal");
});

t.test("a modem ends the session with the status code of each fault", async (t) => {
  const faults = {
    "a second initialization": [129, INITIALIZATION],
    "a modem's message": [129, UP],
    "metrics from a router": [130, { type: "SessionUpdate", latency: 1 }],
    "an address twice": [130, ...Array(2).fill({ type: "SessionUpdate", addresses: [add("10.0.0.1")] })],
    "a request about a stranger": [131, { type: "LinkCharacteristicsRequest", mac: OTHER_MAC, latency: 1 }],
    "Down for a stranger": [131, { ...DOWN, mac: OTHER_MAC }],
  };
  for (const [name, [code, ...inputs]] of Object.entries(faults))
    t.match(
      modem()
        .hear(...inputs)
        .at(-1),
      ending(code),
      name,
    );
});

t.test("a modem closes without a word on a bad first message", async (t) => {
  for (const first of [{ type: "Heartbeat" }, ending(255), "0001 0000", "0063 0000"]) {
    const end = modemEnd();
    t.same([end.hear(first), end.closed], [[], true]);
  }
});

t.test("heartbeats keep a session, and two that are missed end it", async (t) => {
  const end = router();
  end.clock.advance(3999);
  t.same(typesOf(end.take()), ["Heartbeat", "Heartbeat", "Heartbeat"]);
  end.hear(UP);
  end.clock.advance(3999);
  t.equal(end.session.state, "in-session", "any message counts as one");
  end.clock.advance(1);
  t.same(end.take().at(-1), ending(132));
  t.same(end.hear(UP, "0063 0000"), [], "all but the response is now ignored");
  end.clock.advance(3999);
  t.notOk(end.closed);
  end.clock.advance(1);
  t.ok(end.closed, "and it is awaited for four intervals");
});

t.test("termination is answered, and its answer closes the connection", async (t) => {
  const told = router();
  t.same([told.hear(ending(255)), told.closed], [[{ type: "SessionTerminationResponse" }], true]);
  const telling = router();
  telling.hear("0063 0000", { type: "SessionTerminationResponse" });
  t.ok(telling.closed);
});

t.test("the latest metric holds, whether it came for the session or for the destination", async (t) => {
  const end = router();
  const rate = (mac) => end.session.destinations.get(mac).metrics.receiveRate;
  end.hear({ ...UP, receiveRate: 5 }, { ...UP, mac: OTHER_MAC });
  t.same([rate(MAC), rate(OTHER_MAC)], [5, RATES.receiveRate]);
  t.same(end.hear({ type: "SessionUpdate", receiveRate: 6 }), [{ type: "SessionUpdateResponse", status: OK }]);
  t.same(end.hear({ type: "DestinationUpdate", mac: OTHER_MAC, receiveRate: 7 }), []);
  t.same([rate(MAC), rate(OTHER_MAC)], [6, 7]);
});

t.test("a destination's inconsistent addresses are left out, and the session goes on", async (t) => {
  const end = router();
  const addresses = [add("10.0.0.2"), add("127.0.0.1"), drop("10.0.0.7"), add("10.0.0.3")];
  end.hear({ ...UP, addresses: [add("10.0.0.2")] }, { ...UP, mac: OTHER_MAC, addresses });
  t.same([...end.session.destinations.get(OTHER_MAC).prefixes.addresses], ["10.0.0.3"]);
  t.same([end.session.state, end.counters["dlep.inconsistent"]], ["in-session", 1]);
});

t.test("past its limits a router is not interested, and keeps no more addresses", async (t) => {
  const end = router({ limits: { destinations: 1, addresses: 1 } });
  const answers = end.hear({ ...UP, addresses: [add("10.0.0.2"), add("10.0.0.3")] }, { ...UP, mac: OTHER_MAC });
  t.same(answers, [UP_RESPONSE, { ...UP_RESPONSE, mac: OTHER_MAC, status: { code: 1 } }]);
  t.equal(end.session.destinations.get(MAC).prefixes.addresses.size, 1);
  t.match(end.counters, { "limit.dlep.destinations": 1, "limit.dlep.addresses": 1 });
});

t.test("one request is outstanding for a destination, and one for the session", async (t) => {
  const asking = router({ wishes: { latency: 100 } });
  t.same(asking.hear(UP), [UP_RESPONSE, { type: "LinkCharacteristicsRequest", mac: MAC, latency: 100 }]);
  t.match(asking.hear(DOWN), [ending(129)], "a request that crosses ours");

  const answered = router({ wishes: { latency: 100 } });
  answered.hear(UP, { type: "LinkCharacteristicsResponse", mac: MAC, status: OK, latency: 90 });
  t.equal(answered.session.destinations.get(MAC).metrics.latency, 90);
  t.same(answered.hear(DOWN), [DOWN_RESPONSE], "and one that follows its response");

  let addresses = [];
  const moving = router({ addresses: () => addresses, wishes: { latency: 100 } });
  for (addresses of [["10.0.0.1"], ["10.0.0.5"]]) moving.session.addressesChanged();
  t.same(moving.take(), [{ type: "SessionUpdate", addresses: [add("10.0.0.1")] }]);
  t.same(moving.hear(UP), [UP_RESPONSE], "nothing is asked during a session transaction");
  const done = { type: "SessionUpdateResponse", status: OK };
  t.same(moving.hear(done), [{ type: "SessionUpdate", addresses: [drop("10.0.0.1"), add("10.0.0.5")] }]);
  t.same(typesOf(moving.hear(done)), ["LinkCharacteristicsRequest"]);
});

t.test("an announcement that falls due during a session transaction follows its response", async (t) => {
  const addresses = [];
  const end = router({ addresses: () => addresses, interests: [{ mac: "01:00:5e:01:02:03" }] });
  addresses.push("10.0.0.1");
  end.session.addressesChanged();
  end.clock.advance(1500);
  t.same(typesOf(end.take()), ["SessionUpdate", "Heartbeat"]);
  t.same(typesOf(end.hear({ type: "SessionUpdateResponse", status: OK })), ["DestinationAnnounce"]);
});

t.test("announcements keep to the format of the session's MAC addresses", async (t) => {
  const [group, widened, long] = ["01:00:5e:01:02:03", "01:00:5e:ff:fe:01:02:03", "03:00:00:00:00:00:00:09"];
  const announced = (macs, ...fromModem) => {
    const end = router({ interests: macs.map((mac) => ({ mac })) });
    end.hear(...fromModem);
    end.clock.advance(1500);
    const asked = end.take().flatMap(({ mac }) => mac ?? []);
    end.hear(...asked.map((mac) => ({ type: "DestinationAnnounceResponse", mac, status: OK })));
    t.equal(end.session.state, "in-session");
    return asked;
  };
  t.same(announced([group], { ...UP, mac: "02:00:00:00:00:00:00:02" }), [widened]);
  t.same(announced([group, long], UP), [group]);
  t.same(announced([group, long]), [widened, long]);
  t.same(announced([group]), [group]);
});

t.test("messages that arrive together have the links looked over once", async (t) => {
  let times = 0;
  const end = router({ updated: () => times++ });
  const burst = [UP, { ...UP, mac: OTHER_MAC }, { type: "SessionUpdate", latency: 1 }];
  end.session.received(Buffer.concat(burst.map(encodeMessage)));
  end.hear({ type: "Heartbeat" });
  t.equal(times, 1);
});

t.test("a modem sends only what has changed, and only once the router has answered", async (t) => {
  const end = modem();
  const link = end.radio.links.get(MAC);
  t.same(
    refreshed(end, () => (link.metrics.latency = 9)),
    [{ type: "DestinationUpdate", mac: MAC, latency: 9 }],
  );
  t.same(
    refreshed(end, ({ links }) => links.clear()),
    [DOWN],
  );
  t.same(
    refreshed(end, ({ links }) => links.set(MAC, link)),
    [],
  );
  t.same(typesOf(end.hear(DOWN_RESPONSE, UP_RESPONSE)), ["DestinationUp"]);
  t.same(
    refreshed(end, ({ defaults }) => (defaults.latency = 1)),
    [{ type: "SessionUpdate", latency: 1 }],
  );
  const after = end.hear({ type: "SessionUpdateResponse", status: OK });
  t.same(after, [{ type: "DestinationUpdate", mac: MAC, latency: 9 }], "a link's own value is restored");
});

t.test("a modem is silent about what the router has declined, until it is announced", async (t) => {
  const refusing = modemEnd();
  refusing.hear(INITIALIZATION, { ...UP_RESPONSE, status: { code: 1 } });
  const leaving = modem();
  t.same(leaving.hear(DOWN), [DOWN_RESPONSE]);
  for (const end of [refusing, leaving]) {
    t.same(
      refreshed(end, ({ links }) => (links.get(MAC).metrics.latency = 9)),
      [],
    );
    const type = "DestinationAnnounceResponse";
    t.match(end.hear({ type: "DestinationAnnounce", mac: MAC }), [{ type, status: OK, latency: 9 }]);
    t.same(end.hear({ type: "DestinationAnnounce", mac: OTHER_MAC }), [{ type, mac: OTHER_MAC, status: { code: 2 } }]);
    t.same(
      refreshed(end, ({ links }) => links.clear()),
      [DOWN],
    );
  }
});

t.test("a request for link characteristics is answered with every metric", async (t) => {
  const ask = (receiveRate) => modem().hear({ type: "LinkCharacteristicsRequest", mac: MAC, receiveRate });
  const type = "LinkCharacteristicsResponse";
  t.same(ask(1e6), [{ type, mac: MAC, status: OK, ...RATES }]);
  t.same(ask(1e9), [{ type, mac: MAC, status: { code: 2 }, ...RATES }]);
});

t.test("fuzzed streams crash neither end, and are answered alike however they are split", async (t) => {
  const target = new URL("../../../support/fuzzing/dlep-target.ts", import.meta.url);
  const { failure, corpus } = await fuzz(target, { runs: 600 });
  t.equal(failure, undefined);
  t.ok(corpus > 10, `${corpus} inputs reached new code`);
});
