// A target with faults that blind mutation would need some 2^32 runs to find. The fragment of its URL picks one.
export const covers = /planted-target/;
export const seeds = [new Uint8Array(4)];

export function run(bytes) {
  if (bytes[0] !== 33) return;
  if (bytes[1] !== 127) return;
  if (bytes[2] !== 224) return;
  if (bytes[3] !== 15) return;
  while (import.meta.url.endsWith("#hang"));
  throw new Error("planted");
}
