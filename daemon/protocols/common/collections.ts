/** For lists without duplicates. */
export function sameMembers<T>(a: readonly T[], b: readonly T[]): boolean {
  return a.length === b.length && a.every((member, index) => member === b[index] || b.includes(member));
}

/** The entry for a key, which is made first if there is none. */
export function entryOf<K, V>(
  map: { get(key: K): V | undefined; set(key: K, value: V): unknown },
  key: K,
  make: () => V,
): V {
  let value = map.get(key);
  if (value === undefined) map.set(key, (value = make()));
  return value;
}

/** The first of the least items. */
export function leastBy<T>(items: Iterable<T>, compare: (a: T, b: T) => number): T | undefined {
  let min: T | undefined;
  for (const item of items) if (min === undefined || compare(item, min) < 0) min = item;
  return min;
}
