import t from "tap";
import { decodePacket } from "#daemon/wire/rfc5444/decode.js";
import { octetTlv } from "#daemon/wire/rfc5444/model.js";
import { corpusPath, needsCorpus } from "../../../support/corpus.js";
import { LoneRouter, TestHost } from "../../../support/lone-router.js";
import {
  A,
  advertised,
  attributeNames,
  B,
  C,
  complete,
  hello,
  HELLO,
  HELLO_TIMES,
  IS,
  linked,
  metricsOf,
  TC,
  tc,
  US,
  willing,
  tlv,
} from "../../../support/messages.js";
import { readUdpPayloads } from "../../../support/pcap.js";
import { SourcedHost, sourcedRoutes } from "../../../support/sourced-host.js";

const WORST = 16_776_960;
const OLSRD2_TLVS = [...HELLO_TIMES, willing(7), tlv(226, 0, 10, 0, 0, 2), tlv(227, 0, 2, 0, 0, 0, 0, 2)];

function reportedMetrics(fields, value, stages) {
  const us = new LoneRouter({ metric: { type: "fixed", value } });
  return stages.map((said) => {
    us.hear(A, hello(A, { [US]: said }, fields));
    return metricsOf(us.next(HELLO), A).linkIn;
  });
}

t.test("our metric moves at each stage of olsrd2's measuring, so that it computes routes again", async (t) => {
  const startThenRestart = [[IS.heard], linked(WORST), linked(9000), linked(8000), linked(WORST)];
  t.same(reportedMetrics({ tlvs: OLSRD2_TLVS }, 100, startThenRestart), [102, 101, 100, 100, 101]);
  t.same(reportedMetrics({ tlvs: OLSRD2_TLVS }, WORST, [[IS.heard]]), [WORST], "within the range");
  t.same(reportedMetrics({}, 100, startThenRestart), [100, 100, 100, 100, 100], "and for no other router");
});

t.test("private TLVs, OTHER_NEIGHB=LOST beside a link, and MPR=0 on a heard one are accepted", async (t) => {
  const us = new LoneRouter();
  const said = { [US]: [...linked(), IS.otherLost], [B]: [IS.heard, IS.otherLost, octetTlv(8, 0)] };
  us.hear(A, hello(A, said, { tlvs: OLSRD2_TLVS }));
  t.same(us.routes(), { [A]: A });
});

t.test("a TC in the other family's packet is used, and its copy in its own family's is forwarded", async (t) => {
  const us = new LoneRouter({}, new TestHost({ eth0: [US, "fe80::1"] }));
  const news = tc(A, complete(1), { [B]: advertised() });
  us.hear(A, hello(A, { [US]: [...linked(), IS.floodingMpr] }));
  us.hear("fe80::2", news);
  t.equal(us.routes()[B], A);
  us.hear(A, news);
  t.match(us.next(TC), { originator: A, hopCount: 1 });
  t.equal(us.host.packets.at(-1).family, "ipv4");
});

t.test("a HELLO gives every address that we could send from as the interface's own", async (t) => {
  for (const own of [
    [US, "10.0.0.77", "169.254.0.1"],
    ["fd00::1", "fe80::1"],
  ]) {
    const sent = new LoneRouter({}, new TestHost({ eth0: own })).next(HELLO);
    t.same(attributeNames(sent), Object.fromEntries(own.map((address) => [address, ["thisIf"]])));
  }
});

t.test("the parts of a split HELLO add up, though only one of them names us", async (t) => {
  const us = new LoneRouter();
  for (const named of [US, B, C]) us.hear(A, hello(A, { [named]: linked() }, { tlvs: OLSRD2_TLVS }));
  t.same(us.routes(), { [A]: A, [B]: A, [C]: A });
});

/** Plays node 1's messages to a router with node 2's addresses. */
function replay(name) {
  const us = new LoneRouter({}, new SourcedHost({ eth0: ["192.0.2.2", "2001:db8::2", "fe80::ff:fe00:2"] }));
  for (const payload of readUdpPayloads(corpusPath("olsrd2-captures", `${name}.pcap`))) {
    for (const { header, bytes } of decodePacket(payload).messages) {
      if (!["192.0.2.1", "2001:db8::1"].includes(header.originator)) continue;
      us.hear(header.addressLength === 4 ? "192.0.2.1" : "fe80::ff:fe00:1", bytes);
    }
  }
  return us;
}

t.test("recorded olsrd2 traffic is valid, and gives its plain and source-specific routes", needsCorpus, async (t) => {
  const us = replay("attached-networks");
  const expected = ["0.0.0.0/0", "192.0.2.1", "2001:db8:100::/48", "2001:db8::1", "203.0.113.0/25", "::/0"];
  const sourced = ["2001:db8:200::/48 from 2001:db8:aa00::/40", "::/0 from 2001:db8:bb00::/40"];
  t.same(Object.keys(sourcedRoutes(us)).sort(), [...expected, ...sourced].sort());
  for (const name of ["chain3-dual", "multi-topology", "willingness", "signed-message", "dense40", "star90"]) {
    const { counters } = replay(name).router.status();
    t.same(
      [counters["hello.processed"] > 0, counters["messages.invalid"], counters["messages.malformed"]],
      [true, undefined, undefined],
      name,
    );
  }
});

t.test("recorded TCs in parts add up, and those with overflowing blocks are counted", needsCorpus, async (t) => {
  t.equal(Object.keys(replay("fragmented-tc").routes()).filter((prefix) => prefix.endsWith("/64")).length, 300);
  t.ok(replay("malformed/addr-count-overflow").counter("messages.malformed") > 0);
});

t.test("small changes in olsrd2's metric for a lossy link are ignored, but not one to a clean link's", async (t) => {
  const CLEAN = 2_105_088;
  const taken = (fields) => {
    const us = new LoneRouter({ metric: "dat" });
    return [1.25, 1.4, 1.1, 1.7, 1.15, 1].map((tries) => {
      us.hear(A, hello(A, { [US]: linked(Math.round(tries * CLEAN)) }, fields));
      return Math.round((20 * us.view("links")[0].outMetric) / CLEAN) / 20;
    });
  };
  t.same(taken({ tlvs: OLSRD2_TLVS }), [1.25, 1.25, 1.25, 1.7, 1.15, 1]);
  t.same(taken({}), [1.25, 1.4, 1.1, 1.7, 1.15, 1], "and those of no other router");
});
