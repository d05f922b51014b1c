// The subagent against a master that misbehaves, and the octets that snmpd happens not to send.
import { Duplex } from "node:stream";
import { setImmediate as settle } from "node:timers/promises";
import t from "tap";
import { Source } from "#daemon/input/source.js";
import { decodePdu, encodePdu, PduStream, PduWriter } from "#daemon/management/snmp/agentx/codec.js";
import { ErrorStatus, PduType, ValueType } from "#daemon/management/snmp/agentx/pdu.js";
import { Responder } from "#daemon/management/snmp/agentx/responder.js";
import { Subagent } from "#daemon/management/snmp/agentx/subagent.js";
import { Numbering } from "#daemon/management/snmp/watch/router-watch.js";
import { resolveConfig } from "#daemon/router/resolve-config.js";
import { VirtualClock } from "#orchestrator/medium/virtual-clock.js";
import { fuzz } from "../../../support/fuzzer.js";

const hex = (text) => Buffer.from(text.replaceAll(" ", ""), "hex");
const ids = (packetId, sessionId = 7) => ({ sessionId, transactionId: 0, packetId });
const pdu = (type, payload = new PduWriter(), sessionId = 7) => encodePdu({ type, payload }, ids(1, sessionId));
const close = (sessionId) => pdu(PduType.CLOSE, new PduWriter().octets(5), sessionId);
const get = (packetId) => encodePdu({ type: PduType.GET, payload: new PduWriter().oid([1, 3]).oid([]) }, ids(packetId));

class Master {
  clock = new VirtualClock();
  logged = [];
  sockets = [];
  received = [];
  /** What the sets have done. */
  done = [];
  /** Gives the error to answer with, or nothing for silence. */
  answer = () => 0;

  constructor() {
    const objects = {
      get: (name) => ({ name, type: ValueType.INTEGER, datum: -5 }),
      prepare: () => ({ commit: async () => this.done.push("commit"), undo: async () => this.done.push("undo") }),
    };
    this.subagent = new Subagent({
      clock: this.clock,
      log: (level, message) => this.logged.push(`${level} ${message}`),
      count() {},
      master: "here",
      connect: () => this.#accept(),
      contexts: [""],
      subtrees: [[1, 3]],
      newResponder: () => new Responder(() => objects, assertNever),
    });
  }

  async send(...chunks) {
    for (const chunk of chunks) {
      this.sockets.at(-1).push(chunk);
      await settle();
    }
  }

  async wait(seconds) {
    for (let second = 0; second < seconds; second++) {
      await settle();
      this.clock.advance(1000);
    }
    await settle();
  }

  #accept() {
    const write = (bytes, _, done) => {
      const sent = decodePdu(bytes);
      this.received.push(sent);
      queueMicrotask(() => {
        const error = sent.type === PduType.RESPONSE ? undefined : this.answer(sent);
        const payload = new PduWriter().word(300).word((error ?? 0) << 16);
        if (error !== undefined) socket.push(encodePdu({ type: PduType.RESPONSE, payload }, ids(sent.packetId)));
      });
      done();
    };
    const socket = new Duplex({ read() {}, write });
    this.sockets.push(socket);
    return socket;
  }
}

function assertNever(error) {
  throw error;
}

t.test("a PDU in little-endian order, with a prefix and a context, is read", async (t) => {
  const header = "01 08 08 00 07000000 02000000 03000000 1c000000";
  t.has(decodePdu(hex(`${header} 02000000 76360000 0200 0000 02020000 01000000 d5000000 feffffff`)), {
    type: PduType.TEST_SET,
    sessionId: 7,
    packetId: 3,
    context: "v6",
    varbinds: [{ name: [1, 3, 6, 1, 2, 1, 213], type: ValueType.INTEGER, datum: -2 }],
  });
});

t.test("a Counter64 keeps its upper half, and a string is padded", async (t) => {
  const varbinds = [
    { name: [1], type: ValueType.COUNTER64, datum: 5 * 2 ** 32 + 0xffff_fffe },
    { name: [1], type: ValueType.OCTET_STRING, datum: Uint8Array.of(9) },
  ];
  t.same(
    Buffer.from(new PduWriter().varbinds(varbinds).finish()),
    hex("0046 0000 01000000 00000001 00000005 fffffffe 0004 0000 01000000 00000001 00000001 09000000"),
  );
});

t.test("requests are answered however the stream is cut, and a bad one gets parseError", async (t) => {
  const master = new Master();
  await master.wait(0);
  t.equal(master.subagent.masterStartedAt, -3000);
  master.received = [];
  const truncated = encodePdu({ type: PduType.GET, payload: new PduWriter().word(0x09000000) }, ids(2));
  const stream = Buffer.concat([get(1), truncated, get(3)]);
  await master.send(stream.subarray(0, 7), stream.subarray(7, 25), stream.subarray(25));
  t.match(master.received, [
    { packetId: 1, error: 0, varbinds: [{ datum: -5 }] },
    { packetId: 2, error: ErrorStatus.parseError },
    { packetId: 3, error: 0 },
  ]);
  t.throws(() => new PduStream().push(hex("01051000 00000000 00000000 00000000 7fffffff")), /too long/);
});

t.test("a PDU for another session gets notOpen, a bad response is dropped, and a close is answered", async (t) => {
  const master = new Master();
  await master.wait(0);
  master.received = [];
  const stranger = pdu(PduType.GET, new PduWriter().oid([1, 3]).oid([]), 8);
  await master.send(stranger, close(8), pdu(PduType.RESPONSE), get(2), close());
  t.same(
    master.received.map(({ sessionId, error, varbinds }) => [sessionId, error, varbinds.length]),
    [
      [8, 257, 0],
      [8, 257, 0],
      [7, 0, 1],
      [7, 0, 0],
    ],
  );
});

t.test("a committed set is undone if the session is lost before the master has seen it through", async (t) => {
  const [test, commit, undo, cleanup] = ["TEST", "COMMIT", "UNDO", "CLEANUP"].map((step) =>
    pdu(PduType[`${step}_SET`]),
  );
  for (const [what, last, done] of [
    ["the master goes", [], ["commit", "undo"]],
    ["it closes", [close()], ["commit", "undo"]],
    ["it has undone the set", [undo], ["commit", "undo"]],
    ["it cleans up and closes in one write", [Buffer.concat([cleanup, close()])], ["commit"]],
  ]) {
    const master = new Master();
    await master.wait(0);
    await master.send(test, commit, ...last);
    master.sockets[0].destroy();
    await master.wait(1);
    t.same(master.done, done, what);
  }
});

t.test("genErr names the search range that failed", async (t) => {
  const find = (name) => (name[1] === 9 ? assertNever(new Error("a bug")) : { name, type: ValueType.NULL });
  const failures = [];
  const responder = new Responder(
    () => ({ get: find, next: find }),
    ({ message }) => failures.push(message),
  );
  const ranges = [1, 2, 9, 4].map((last) => ({ start: [1, last], end: [] }));
  for (const type of [PduType.GET, PduType.GET_NEXT, PduType.GET_BULK]) {
    const outcome = await responder.answer({ type, ranges, nonRepeaters: 1, maxRepetitions: 2 });
    t.same(outcome, { error: ErrorStatus.genErr, index: 3, varbinds: [] });
  }
  t.same(failures, Array(3).fill("a bug"));
});

t.test("a session that goes wrong is ended and opened again", async (t) => {
  const troubles = {
    "not AgentX": (master) => master.send(Buffer.from("HTTP/1.1 400 Bad Request\r\n")),
    "closed the session": (master) => master.send(close()),
    "faster than": (master) => master.send(Buffer.concat(Array(2000).fill(get(1)))),
    async "does not answer"(master) {
      master.answer = ({ type }) => (type === PduType.PING ? undefined : 0);
      await master.wait(25);
    },
  };
  for (const [reason, cause] of Object.entries(troubles)) {
    const master = new Master();
    await master.wait(0);
    await cause(master);
    t.notOk(master.subagent.notify([1], []), "nothing is sent meanwhile");
    await master.wait(1);
    t.match(master.logged, [/^info/, new RegExp(`^warn .*${reason}`), /^info/]);
    t.strictSame(
      master.sockets.map(({ destroyed }) => destroyed),
      [true, false],
    );
  }
});

t.test("subtrees that another subagent has are asked for until they are free, with one warning", async (t) => {
  const master = new Master();
  master.answer = ({ type }) => (type === PduType.REGISTER ? ErrorStatus.duplicateRegistration : 0);
  await master.wait(5);
  master.answer = () => 0;
  await master.wait(1);
  t.match(master.logged, [/^warn .*another subagent serves 1.3/, /^info/]);
  master.subagent.close();
  await master.wait(60);
  t.equal(master.received.at(-1).type, PduType.CLOSE);
});

t.test("a row keeps its number, and a freed one comes again only after all the others", async (t) => {
  const numbering = new Numbering(3);
  const numbers = (keys) => Object.fromEntries(numbering.update([...keys]));
  t.strictSame(numbers("ab"), { a: 1, b: 2 });
  t.strictSame(numbers("cb"), { b: 2, c: 3 });
  t.strictSame(numbers("debc"), { b: 2, c: 3, d: 1 });
});

t.test("the master is named as in snmpd.conf", async (t) => {
  const masterOf = (snmp) => resolveConfig(new Source("test", { snmp }), ["eth0"]).snmp?.master;
  t.strictSame([null, true, false, undefined].map(masterOf), [
    ...Array(2).fill({ path: "/var/agentx/master" }),
    ...Array(2).fill(undefined),
  ]);
  t.strictSame(
    ["unix:/run/x", "tcp:localhost", "tcp:[::1]:1705"].map((master) => masterOf({ master })),
    [{ path: "/run/x" }, { host: "localhost", port: 705 }, { host: "::1", port: 1705 }],
  );
  for (const master of ["udp:localhost:705", "master", "tcp:localhost:70000"]) {
    t.throws(() => masterOf({ master }), /snmp.master: .* is not an AgentX socket/);
  }
  t.throws(() => masterOf({ master: `/${"x".repeat(200)}` }), /at most 107/);
});

t.test("no input from a master throws", async (t) => {
  const { failure, blocks } = await fuzz(new URL("../../../support/fuzzing/agentx-target.ts", import.meta.url), {
    runs: 1500,
  });
  t.equal(failure, undefined);
  t.ok(blocks > 200, "the inputs get past the decoder");
});
