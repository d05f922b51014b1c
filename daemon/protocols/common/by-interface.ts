// Settings by the name of an interface, or by a pattern for names, in which "*" is any text and "?" any character.
import { memoize } from "../../wire/memoize.js";

/** Loopback, and the devices that manetd makes for itself. */
const NEVER_MATCHED = /^(lo|manet(mp)?0|aodv0)$/;

export function isPattern(name: string): boolean {
  return /[*?]/.test(name);
}

const expressionFor = memoize((pattern: string) => {
  const escaped = pattern.replace(/[^\w*?]/g, "\\$&");
  return new RegExp(`^${escaped.replace(/\*+/g, ".*").replaceAll("?", ".")}$`);
});

const fixedLength = (pattern: string): number => pattern.replaceAll("*", "").length;

/** `get` and `has` follow the patterns. Iteration gives the keys as they were written. */
export class ByInterface<Settings> extends Map<string, Settings> {
  override get(name: string): Settings | undefined {
    return super.get(name) ?? super.get(this.patternFor(name) ?? name);
  }

  override has(name: string): boolean {
    return this.get(name) !== undefined;
  }

  isWritten(name: string): boolean {
    return super.has(name);
  }

  /** The longest that matches, so that the order of a file's keys means nothing. */
  patternFor(name: string): string | undefined {
    if (NEVER_MATCHED.test(name)) return undefined;
    return [...this.keys()]
      .filter((key) => isPattern(key) && expressionFor(key).test(name))
      .sort((a, b) => fixedLength(b) - fixedLength(a) || (a < b ? 1 : -1))[0];
  }

  /** Each name, whether or not it is present, and in a pattern's place the devices that it stands for, if any. */
  resolved(present: readonly { name: string }[]): [string, Settings][] {
    const others = present.flatMap(({ name }) =>
      this.isWritten(name) ? [] : { name, pattern: this.patternFor(name) },
    );
    return [...this].flatMap(([key, settings]) => {
      const matched = others.filter(({ pattern }) => pattern === key);
      return matched.length > 0 ? matched.map(({ name }): [string, Settings] => [name, settings]) : [[key, settings]];
    });
  }
}
