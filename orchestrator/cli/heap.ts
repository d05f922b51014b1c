import { setFlagsFromString } from "node:v8";

/**
 * V8 puts new objects straight into the old generation once their like have lasted. In a simulation, a burst of
 * messages that wait makes it do so for all that follow, and a sixth more memory then lies dead until a full collection.
 */
export function tuneHeap(): void {
  setFlagsFromString("--no-allocation-site-pretenuring");
}
