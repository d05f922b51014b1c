// How soon, and how often over a lossy link, another router's TC is relayed.
import type { Millis } from "../../wire/time-value.js";
import { AS_NEWS, type Handling } from "./flooding.js";
import type { Tc, TcContent } from "./messages.js";
import { Urgency, urgencyOfChange } from "./retransmission.js";
import type { RemoteRouter } from "./topology.js";

/** So that the waits of all its relays leave a TC in no danger of coming after it, or the one before, has expired. */
const SHARE_OF_VALIDITY = 0.01;

/** What a router had said until a TC came, and for how much longer that was valid. */
interface Earlier {
  content: TcContent;
  validity: Millis;
}

/** While `awake`, some router may be waiting for any TC. */
export function handlingOf(tc: Tc, before: Earlier | undefined, router: RemoteRouter, awake: boolean): Handling {
  const { content, interval = 0, validity, timestamped } = tc;
  if (!before || !content) return AS_NEWS;
  // RFC 5148 §5.4 allows half of the interval.
  const patience = timestamped ? 0 : Math.min(interval / 2, SHARE_OF_VALIDITY * Math.min(validity, before.validity));
  let urgency = router.unrelayed;
  if (content.ansn !== before.content.ansn && urgency !== Urgency.WITHDRAWAL)
    router.unrelayed = urgency = urgencyOfChange(before.content.advertisements, content.advertisements);
  if (urgency === undefined) return { urgency: Urgency.REFRESH, patience, routine: !awake };
  return { urgency, patience, relayed: () => (router.unrelayed = undefined) };
}
