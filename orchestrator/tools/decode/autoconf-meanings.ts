// The messages of YAAP and MAD.
import { STANDINGS } from "../../../daemon/protocols/autoconf/mad/messages.js";
import {
  AutoconfMessageType,
  MadAddressTlv,
  MadMessageTlv,
  YaapAddressTlv,
  YaapMessageTlv,
} from "../../../daemon/wire/code-points.js";
import type { Meaning, Tables, TlvKind } from "./meaning.js";

const { MAD, ...YAAP } = AutoconfMessageType;

/** YAAP's RS and RA are not those of Neighbor Discovery, so its names say whose they are. */
export const AUTOCONF_NAMES: Record<string, number> = {
  MAD,
  ...Object.fromEntries(Object.entries(YAAP).map(([name, type]) => [`YAAP_${name}`, type])),
};

const prefixLength = (length: number): Meaning => ({ decoded: { length }, text: `/${length}` });
const word = (decoded: string | undefined): Meaning | undefined => (decoded ? { decoded, text: decoded } : undefined);

function uuid(value: Buffer, extension: number): Meaning | undefined {
  if (value.length !== 16) return undefined;
  const decoded = {
    of: extension === 0 ? "destination" : "source",
    uuid: value.toString("hex").replace(/^(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-"),
  };
  return { decoded, text: `${decoded.of} ${decoded.uuid}` };
}

export function autoconfMeanings(time: TlvKind["read"]): Record<number, Tables> {
  const yaap: Tables = {
    message: {
      [YaapMessageTlv.UUID]: [{ name: "UUID", extensions: [0, 1], read: uuid }],
      [YaapMessageTlv.TIMEOUT]: [{ name: "TIMEOUT", extensions: [0], read: time }],
    },
    address: {
      [YaapAddressTlv.TENTATIVE_PREFIX]: [
        {
          name: "TENTATIVE_PREFIX",
          extensions: [0],
          read: (value) => (value.length === 1 ? prefixLength(value[0]!) : undefined),
        },
      ],
      [YaapAddressTlv.MANET_PREFIX]: [{ name: "MANET_PREFIX", read: (_, length) => prefixLength(length) }],
      [YaapAddressTlv.SITE_PREFIX]: [{ name: "SITE_PREFIX", read: (_, length) => prefixLength(length) }],
    },
  };
  const mad: Tables = {
    message: {
      [MadMessageTlv.NODE_ID]: [{ name: "NODE_ID", extensions: [0], read: (value) => word(value.toString("hex")) }],
    },
    address: {
      [MadAddressTlv.STANDING]: [{ name: "STANDING", extensions: [0], read: ([code = -1]) => word(STANDINGS[code]) }],
    },
  };
  return { [MAD]: mad, ...Object.fromEntries(Object.values(YAAP).map((type) => [type, yaap])) };
}
