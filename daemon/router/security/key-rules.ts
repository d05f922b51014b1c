// What holds for keys both as they are written and as they are loaded.
import { MAX_SIGNING_KEYS } from "../../wire/rfc7182/icv.js";

export function keyIdOctets(id: string): Buffer {
  return id.startsWith("hex:") ? Buffer.from(id.slice(4), "hex") : Buffer.from(id);
}

export function signingProblem(signing: number): string | undefined {
  if (signing === 0) return 'no key can sign: one must be secret or private, and not have "sign: false"';
  if (signing > MAX_SIGNING_KEYS) return `at most ${MAX_SIGNING_KEYS} keys may sign; give the others "sign: false"`;
  return undefined;
}
