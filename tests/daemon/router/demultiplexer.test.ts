import fc from "fast-check";
import t from "tap";
import { encodeMessage, encodePacket } from "#daemon/wire/rfc5444/encode.js";
import { LoneRouter, TestHost } from "../../support/lone-router.js";
import {
  A,
  advertised,
  attached,
  B,
  C,
  complete,
  D,
  gateway,
  hello,
  HELLO,
  HELLO_TIMES,
  incomplete,
  IS,
  linked,
  metric,
  tc,
  TC_TIMES,
  US,
  willing,
} from "../../support/messages.js";
import { holds } from "../wire/property.js";

const GREETING = hello(A, { [US]: [...linked(), IS.bothMprs], [B]: linked(3, 4), [C]: [IS.otherLost] });
const NEWS = tc(A, complete(1), { [B]: advertised(), "192.0.2.0/24": attached() });
const [greeting, news] = [GREETING, NEWS].map(encodeMessage);

t.test("a bad packet header or message size drops the whole packet", async (t) => {
  const whole = encodePacket({}, [greeting, news]);
  for (const packet of [new Uint8Array(0), whole.with(0, 0x10), whole.subarray(0, -1)]) {
    const us = new LoneRouter();
    us.hearPacket(A, packet);
    t.same([us.counter("packets.malformed"), us.counter("hello.processed")], [1, 0]);
  }
});

t.test("a malformed, invalid or unknown message costs only itself", async (t) => {
  const us = new LoneRouter();
  const LENGTH_OF_MESSAGE_TLVS = 12;
  us.hear(A, [news.with(LENGTH_OF_MESSAGE_TLVS, 0xff), { ...GREETING, hopLimit: 9 }, { ...NEWS, type: 200 }, greeting]);
  const counters = ["messages.malformed", "messages.invalid", "messages.unknown", "hello.processed"];
  t.same(
    counters.map((name) => us.counter(name)),
    [1, 1, 1, 1],
  );
});

t.test("a packet may have TLVs that we do not know, and need have no message", async (t) => {
  const us = new LoneRouter();
  const header = { sequenceNumber: 1, tlvs: [{ type: 250, extension: 3, value: Uint8Array.of(1, 2) }] };
  for (const messages of [[], [greeting]]) us.hearPacket(A, encodePacket(header, messages));
  t.same([us.counter("packets.malformed"), us.counter("hello.processed")], [0, 1]);
});

t.test("a fault of our own is counted and handed to the host, and the next message is still read", async (t) => {
  const us = new LoneRouter();
  const faults = [];
  us.host.fault = (error) => faults.push(error.message);
  us.router.stack("ipv4").nhdp.extend({
    inspect() {
      throw new Error("planted");
    },
  });
  us.hear(A, [greeting, news]);
  t.same([faults, us.counter("faults"), us.counter("tc.processed")], [["planted"], 1, 1]);
});

/** The test host rethrows faults, and timers throw straight through `wait`. */
function survives(t, inputs, deliver, expectedCounters) {
  const seen = new Set();
  const recovers = (batch) => {
    const us = new LoneRouter(
      { metric: "dat", nhdp: { linkQuality: { initial: 1 } } },
      new TestHost({ eth0: [US], eth1: [D] }),
    );
    us.hear(A, greeting);
    for (const [input, pause] of batch) {
      deliver(us, input);
      us.wait(pause);
    }
    for (const name of Object.keys(us.router.status().counters)) seen.add(name);
    us.hear("10.9.9.9", hello("10.9.9.9", { [US]: linked() }));
    return us.routes()["10.9.9.9"] === "10.9.9.9" && us.next(HELLO).originator === US;
  };
  holds(t, [fc.array(fc.tuple(inputs, fc.nat(1500)), { minLength: 20, maxLength: 20 })], recovers, 100);
  t.same(
    expectedCounters.filter((name) => !seen.has(name)),
    [],
    "and the sample reaches each outcome",
  );
}

t.test("damaged packets are counted, never throw, and leave the router working", async (t) => {
  const packet = encodePacket({ sequenceNumber: 1 }, [greeting, news]);
  const damaged = fc
    .array(fc.tuple(fc.nat(packet.length - 1), fc.nat(255)), { minLength: 1, maxLength: 3 })
    .map((edits) => edits.reduce((bytes, [index, octet]) => bytes.with(index, octet), packet));
  const outcomes = ["packets.malformed", "messages.malformed", "messages.invalid", "tc.processed"];
  survives(
    t,
    fc.oneof({ arbitrary: damaged, weight: 9 }, fc.uint8Array()),
    (us, bytes) => us.hearPacket(A, bytes),
    outcomes,
  );
});

t.test("well-formed messages that contradict each other never throw", async (t) => {
  const router = fc.constantFrom(A, B, C, "169.254.0.1");
  const address = fc.oneof(router, fc.constantFrom(US, D, "10.0.0.0/30", "0.0.0.0/0"));
  const attribute = fc.constantFrom(
    ...Object.values(IS).map((tlv) => [tlv]),
    ...[[IS.thisIf], [IS.otherIf], linked(2), [...linked(), IS.bothMprs], advertised(), attached()].flatMap((tlvs) => [
      tlvs,
      tlvs,
    ]),
    [gateway(0), metric("neighborOut", 16_776_960)],
  );
  const attributes = fc.dictionary(address, attribute, { maxKeys: 3 });
  const hellos = fc
    .tuple(router, attributes, fc.option(router, { nil: undefined }), fc.subarray([willing(7)]))
    .map(([sender, said, originator, more]) =>
      hello(sender, { [US]: linked(), [D]: linked(), ...said }, { originator, tlvs: [...HELLO_TIMES, ...more] }),
    );
  const tcs = fc
    .tuple(router, attributes, fc.constantFrom(complete, incomplete), fc.nat(65_535))
    .map(([originator, said, kind, ansn]) =>
      tc(originator, undefined, said, { sequenceNumber: ansn, tlvs: [...TC_TIMES, kind(ansn)] }),
    );
  const inputs = fc.tuple(router, fc.oneof(hellos, tcs), fc.constantFrom("eth0", "eth1"));
  const outcomes = ["messages.invalid", "tc.processed", "tc.outdated", "flooding.forwarded", "kernel.replace"];
  survives(t, inputs, (us, [source, message, on]) => us.hear(source, message, { on }), outcomes);
});
