import t from "tap";
import { planImpairments } from "#orchestrator/runtimes/linux/hub/impairment-plan.js";
import { independentLoss, PERFECT_LINK } from "#orchestrator/model/link-settings.js";

const KERNELS = [
  { netem: true, htb: true },
  { netem: false, htb: true },
  { netem: false, htb: false },
];
const BURSTS = { enter: 0.05, leave: 0.2, good: 0, bad: 1 };

t.test("only a link that the kernel cannot carry goes through the delay line", async (t) => {
  for (const [settings, ways] of [
    [{}, "direct direct direct"],
    [{ duplicate: 0.1, block: ["ipv6"] }, "direct direct direct"],
    [{ loss: independentLoss(0.1) }, "queue direct direct"],
    [{ loss: independentLoss(0.1), retries: 2 }, "direct direct direct"],
    [{ rate: 1e6 }, "queue queue line"],
    [{ delay: 5, jitter: 1, reorder: 0.1 }, "queue line line"],
    [{ corrupt: 0.1 }, "queue line line"],
    [{ loss: BURSTS }, "queue line line"],
    [{ loss: BURSTS, retries: 2 }, "line line line"],
    [{ delay: 5000, jitter: 3000 }, "line line line"],
  ]) {
    const found = KERNELS.map((abilities) => planImpairments({ ...PERFECT_LINK, ...settings }, abilities).way);
    t.equal(found.join(" "), ways, JSON.stringify(settings));
  }
});
