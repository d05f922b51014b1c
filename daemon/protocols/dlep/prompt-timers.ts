import type { DlepSettings } from "./config.js";

const HELLO_TIMERS = ["helloInterval", "helloMinInterval", "periodicJitter", "triggeredJitter"];
const TC_TIMERS = ["tcInterval", "tcMinInterval", "periodicJitter", "triggeredJitter", "forwardJitter"];

/**
 * A modem reports a lost link at once, and the proposed timers would then hold the news for a second or two. So with
 * DLEP these take their place, in a section that has no timers of its own.
 */
export function promptHellos<Section extends object>(dlep: DlepSettings | undefined, given: Section): Section {
  const own = !dlep || HELLO_TIMERS.some((key) => key in given);
  return own ? given : { ...given, helloMinInterval: 100, periodicJitter: 50 };
}

export function promptTcs<Section extends object>(dlep: DlepSettings | undefined, given: Section): Section {
  return !dlep || TC_TIMERS.some((key) => key in given) ? given : { ...given, tcMinInterval: 100 };
}
