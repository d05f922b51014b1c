// ICV TLVs (RFC 7182 §11 and §12), the same for packets, messages and addresses. Keys do the arithmetic.
import { type Address, prefixParts } from "../address.js";
import { SecurityTlvType } from "../code-points.js";
import { type Tlv, tlvsOfType } from "../rfc5444/model.js";
import { scratchSpace } from "../bytes.js";
import type { Covered } from "./content.js";

/** §13.11 and §13.12. */
export const HASH_FUNCTIONS = { sha1: 1, sha224: 2, sha256: 3, sha384: 4, sha512: 5 } as const;
const CRYPTOGRAPHIC_FUNCTIONS = { hmac: 3, ecdsa: 6 } as const;

export type HashName = keyof typeof HASH_FUNCTIONS;

export const IcvExtension = { BASIC: 0, NAMED: 1, WITH_SOURCE: 2 } as const;
export type IcvExtension = (typeof IcvExtension)[keyof typeof IcvExtension];

/** A basic ICV does not name its key, so each is tried with every key. This bounds the work that a forger can ask. */
export const MAX_SIGNING_KEYS = 4;

/** Holds its secret where nothing can print it. */
export interface Key {
  readonly id: Uint8Array;
  readonly type: keyof typeof CRYPTOGRAPHIC_FUNCTIONS;
  readonly hash: HashName;
  /** Of the ICV data that `sign` gives. */
  readonly length: number;
  /** Absent if the key only verifies. */
  readonly sign?: (data: Uint8Array) => Uint8Array;
  verify(data: Uint8Array, icv: Uint8Array): boolean;
}

export interface IcvForm {
  extension: IcvExtension;
  /** Of the IP datagram. Only WITH_SOURCE needs it. */
  source?: Address;
}

const { ICV } = SecurityTlvType;
const { BASIC, WITH_SOURCE } = IcvExtension;

const WRONG = "the ICV is wrong";

const scratch = scratchSpace();

/** One key, with the fields by which a TLV names it. */
interface NamedKey {
  key: Key;
  name: Uint8Array;
}

export class Keyring {
  private readonly named: NamedKey[];
  private readonly signing: NamedKey[];

  constructor(keys: readonly Key[]) {
    this.named = keys.map((key) => ({
      key,
      name: Uint8Array.of(HASH_FUNCTIONS[key.hash], CRYPTOGRAPHIC_FUNCTIONS[key.type], key.id.length, ...key.id),
    }));
    this.signing = this.named.filter(({ key }) => key.sign);
  }

  /** One for each key that signs, with room for its data. */
  blanks(extension: IcvExtension): Tlv[] {
    return this.signing.map(({ key, name }) => {
      const value = new Uint8Array((extension === BASIC ? 0 : name.length) + key.length);
      if (extension !== BASIC) value.set(name);
      return { type: ICV, extension, value };
    });
  }

  /** Fills in the blanks, which must be the last of the ICV and TIMESTAMP TLVs. */
  sign({ securityTlvs, content }: Covered, form: IcvForm): void {
    const { signing } = this;
    for (let index = 0; index < signing.length; index++) {
      const { key, name } = signing[index]!;
      const { value } = securityTlvs[securityTlvs.length - signing.length + index]!;
      value.set(key.sign!(signedData(content, name, form)), value.length - key.length);
    }
  }

  /** One good ICV is enough. Gives the reason if there is none. */
  check({ securityTlvs, content }: Covered, form: IcvForm): string | undefined {
    const { extension } = form;
    if (extension === BASIC) return this.checkBasic(tlvsOfType(securityTlvs, ICV, BASIC), content);
    let reason: string | undefined;
    for (let index = 0; index < this.named.length; index++) {
      const { key, name } = this.named[index]!;
      let icv: Uint8Array | undefined;
      for (let at = 0; at < securityTlvs.length; at++) {
        const tlv = securityTlvs[at]!;
        if (tlv.type !== ICV || tlv.extension !== extension || !startsWith(tlv.value, name)) continue;
        // RFC 7183 §6.3. It also keeps a forger to one guess a message.
        if (icv) return "two ICVs name one key";
        icv = tlv.value;
      }
      if (!icv) continue;
      if (key.verify(signedData(content, name, form), icv.subarray(name.length))) return undefined;
      reason = WRONG;
    }
    if (tlvsOfType(securityTlvs, ICV, extension).length === 0) return noneWith(extension);
    return reason ?? "no ICV names a key and algorithm of this router";
  }

  private checkBasic(icvs: readonly Tlv[], content: Uint8Array): string | undefined {
    if (icvs.length === 0) return noneWith(BASIC);
    const good = ({ value }: Tlv): boolean => this.named.some(({ key }) => key.verify(content, value));
    return icvs.slice(0, MAX_SIGNING_KEYS).some(good) ? undefined : WRONG;
  }
}

const noneWith = (extension: IcvExtension): string => `no ICV with type extension ${extension}`;

function startsWith(value: Uint8Array, name: Uint8Array): boolean {
  for (let index = 0; index < name.length; index++) if (value[index] !== name[index]) return false;
  return true;
}

/** §12.2. Good until the next call. */
function signedData(content: Uint8Array, name: Uint8Array, { extension, source }: IcvForm): Uint8Array {
  if (extension === BASIC) return content;
  const address = extension === WITH_SOURCE ? prefixParts(source!).bytes : undefined;
  const nameAt = address ? 1 + address.length : 0;
  const data = scratch(nameAt + name.length + content.length);
  if (address) {
    data[0] = address.length;
    data.set(address, 1);
  }
  data.set(name, nameAt);
  data.set(content, nameAt + name.length);
  return data;
}
