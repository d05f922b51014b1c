import t from "tap";
import { hellosToOutlast, LinkHistory } from "#daemon/protocols/nhdp/link-history.js";
import { randomStream } from "#orchestrator/model/random.js";

/** `send` takes a word such as "..x.", in which each x is a lost HELLO. */
function link({ inDoubt = false, restless = false } = {}) {
  const history = new LinkHistory(inDoubt, 0);
  let number = 0;
  const send = (fates) => {
    for (const fate of fates) {
      const now = 2000 * ++number;
      if (fate === "x") continue;
      history.noteHello(2000, now, true, restless);
      history.notePacket(number & 0xffff, now, restless);
    }
    return history;
  };
  return { history, send };
}

const clean = (count) => ".".repeat(count);
const lossy = (count, loss, seed = 1) => {
  const random = randomStream(seed, "loss");
  return Array.from({ length: count }, () => (random() < loss ? "x" : ".")).join("");
};

t.test("steady loss is measured, and hardly ever raises doubt", async (t) => {
  for (const loss of [0.05, 0.2, 0.5, 0.8]) {
    const { history, send } = link();
    send(lossy(20_000, loss));
    t.ok(Math.abs(history.loss - loss) < 0.06, `${history.loss} for ${loss}`);
    t.ok(history.epoch <= 1, `${history.epoch} fresh starts`);
  }
});

t.test("one lost packet is a fade only where links come and go", async (t) => {
  t.same(
    [false, true].map((restless) => link({ restless }).send(`${clean(40)}x.`).inDoubt),
    [false, true],
  );
});

t.test("a link that has become lossy is doubted, and then taken for what it is", async (t) => {
  const { history, send } = link();
  t.ok(send(`${clean(200)}xx.x.xx.`).inDoubt);
  t.notOk(send("x.".repeat(10)).inDoubt);
  t.ok(history.loss > 0.4, "its clean past is forgotten");
});

t.test("a link that has become clean is believed long before its losses would fade", async (t) => {
  const { send } = link();
  t.ok(send(lossy(300, 0.5)).loss > 0.4);
  t.ok(send(clean(30)).loss < 0.2);
});

t.test("a new link proves itself by a run of packets, and a neighbour that came into range starts clean", async (t) => {
  const { send } = link({ inDoubt: true, restless: true });
  t.ok(send(".xxx.x.x..x....").inDoubt);
  t.match(send("."), { inDoubt: false, loss: 0 });
});

t.test("false alarms make a link harder to doubt", async (t) => {
  const { send } = link({ restless: true });
  const alarms = Array.from({ length: 8 }, () => send(`${clean(12)}x.`).inDoubt);
  t.same([alarms[0], alarms.at(-1)], [true, false]);
});

t.test("an outage is not loss, unless the link has never been good", async (t) => {
  const afterOutage = (before) => {
    const { history, send } = link();
    send(before).noteSilence();
    return send(`${"x".repeat(20)}.`) && history.loss;
  };
  t.equal(afterOutage(clean(20)), 0);
  t.ok(afterOutage("..") > 0.8);
});

t.test("only a poor link is waited for beyond ten HELLOs", async (t) => {
  t.same([0, 0.01, 0.05, 0.3, 0.6, 0.8].map(hellosToOutlast), [0, 4, 6, 8, 10, 39]);
});

t.test("a neighbour that was only late is trusted again at once", async (t) => {
  const doubtAfter = (fates) => {
    const { send } = link();
    send(clean(20)).noteSilence();
    return send(fates).inDoubt;
  };
  t.same([doubtAfter("."), doubtAfter("xx.")], [false, true]);
});

t.test("late packets and numbers that begin again a little way back are no losses, and no silence", async (t) => {
  for (const numbers of [
    [100, 101, 101, 99, 102],
    [100, 101, 20, 21, 22],
  ]) {
    const history = new LinkHistory(false, 0);
    const restarts = numbers.filter((number, at) => history.notePacket(number, at, false));
    t.same([history.lost, history.heardAt, restarts], [0, 4, []]);
  }
});
