/** Room for any packet of an ordinary link. */
const REUSED = 4096;

/**
 * Gives a function that lends memory with unknown content, which is good until it is called again. V8 keeps all but the
 * smallest arrays outside its heap, where making and freeing one costs more than hashing it.
 */
export function scratchSpace(): (length: number) => Uint8Array {
  let memory: Uint8Array | undefined;
  return (length) =>
    length > REUSED ? new Uint8Array(length) : (memory ??= new Uint8Array(REUSED)).subarray(0, length);
}
