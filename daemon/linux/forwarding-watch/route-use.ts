// Has nftables note when a packet last left for each watched prefix. There is a set for each prefix length, and the
// kernel keeps the time in the element that a packet matches (the "last" expression of Linux 5.14). So the sets hold
// as many elements as there are routes, whatever the traffic.
import { entryOf } from "../../protocols/common/collections.js";
import { ADDRESS_LENGTH, FAMILIES, type Family, formatPrefix, type Prefix, prefixParts } from "../../wire/address.js";
import type { Millis } from "../../wire/time-value.js";
import { attribute, attributeList, attributesOf, NLM_F, type Request } from "../netlink/message.js";
import {
  bigEndian,
  data,
  destinationNetwork,
  expression,
  type Expressions,
  nested,
  verdict,
} from "../netlink/nft-expressions.js";
import { NftTable } from "../netlink/nftables.js";

const MESSAGE = { NEWSET: 9, NEWSETELEM: 12, GETSETELEM: 13, DELSETELEM: 14 } as const;
const SET = { NAME: 2, KEY_TYPE: 4, KEY_LENGTH: 5, ID: 10, EXPRESSION: 17 } as const;
const ELEMENTS = { SET: 2, LIST: 3, ITEM: 1 } as const;
const ELEMENT = { KEY: 1, EXPRESSION: 7 } as const;
const LOOKUP = { SET: 1, REGISTER: 2 } as const;
const LAST = { SET: 1, MILLISECONDS: 2 } as const;
const EXPRESSION = { NAME: 1, DATA: 2 } as const;
const NFGENMSG = 4;

/** Only so that `nft list` shows the keys as addresses. */
const KEY_TYPE = { ipv4: 7, ipv6: 8 } as const;

/** An attribute's length has 16 bits, and a transaction must fit the socket's buffer. */
const ELEMENTS_PER_REQUEST = 1000;

const setName = (family: Family, length: number): string => `${family}_${length}`;

function lookUpRule(family: Family, length: number): Expressions {
  return [
    ...destinationNetwork(family, length),
    ...expression("lookup", [attribute(LOOKUP.SET, setName(family, length)), bigEndian(LOOKUP.REGISTER, 1)]),
    ...verdict("accept"),
  ];
}

export class RouteUse {
  private readonly table: NftTable;
  /** By prefix length. A set that was made stays. */
  private readonly watched: Record<Family, Map<number, Set<Prefix>>> = { ipv4: new Map(), ipv6: new Map() };

  /** Throws a SystemError if the kernel cannot do this. */
  constructor(tableName: string) {
    this.table = new NftTable(tableName);
    try {
      for (const family of FAMILIES) this.addSet(family, 8 * ADDRESS_LENGTH[family]);
    } catch (error) {
      this.close();
      throw error;
    }
  }

  watch(family: Family, destinations: readonly Prefix[]): void {
    const sets = this.watched[family];
    const wanted = new Map<number, Set<Prefix>>();
    for (const prefix of destinations) entryOf(wanted, prefixParts(prefix).length, () => new Set()).add(prefix);
    for (const length of wanted.keys()) if (!sets.has(length)) this.addSet(family, length);
    for (const [length, before] of sets) {
      const after = wanted.get(length) ?? new Set();
      const name = setName(family, length);
      const [gone, added] = [
        [...before].filter((one) => !after.has(one)),
        [...after].filter((one) => !before.has(one)),
      ];
      this.changeElements(MESSAGE.DELSETELEM, name, gone, (prefix) => before.delete(prefix));
      this.changeElements(MESSAGE.NEWSETELEM, name, added, (prefix) => before.add(prefix));
    }
  }

  idleTimes(family: Family): Map<Prefix, Millis> {
    const times = new Map<Prefix, Millis>();
    for (const [length, members] of this.watched[family]) {
      if (members.size === 0) continue;
      const { type, body } = this.table.request(MESSAGE.GETSETELEM, 0, [
        attribute(ELEMENTS.SET, setName(family, length)),
      ]);
      for (const message of this.table.socket.dump(type, body)) {
        const list = attributesOf(message.body, NFGENMSG).get(ELEMENTS.LIST);
        for (const [, item] of list ? attributeList(list, 0) : []) {
          const element = attributesOf(item, 0);
          const last = attributesOf(attributesOf(element.get(ELEMENT.EXPRESSION)!, 0).get(EXPRESSION.DATA)!, 0);
          if (!last.get(LAST.SET)?.readUInt32BE()) continue;
          const key = attributesOf(element.get(ELEMENT.KEY)!, 0).get(1)!;
          times.set(formatPrefix(key, length), Number(last.get(LAST.MILLISECONDS)!.readBigUInt64BE()));
        }
      }
    }
    return times;
  }

  close(): void {
    this.table.close();
  }

  private addSet(family: Family, length: number): void {
    const { table, watched } = this;
    const rules = FAMILIES.flatMap((one) =>
      [...watched[one].keys(), ...(one === family ? [length] : [])]
        .sort((a, b) => b - a)
        .map((each) => lookUpRule(one, each)),
    );
    table.commit([
      table.request(MESSAGE.NEWSET, NLM_F.CREATE, [
        attribute(SET.NAME, setName(family, length)),
        bigEndian(SET.KEY_TYPE, KEY_TYPE[family]),
        bigEndian(SET.KEY_LENGTH, ADDRESS_LENGTH[family]),
        bigEndian(SET.ID, 1),
        nested(SET.EXPRESSION, [attribute(EXPRESSION.NAME, "last"), nested(EXPRESSION.DATA, [])]),
      ]),
      ...table.chain("leaving", { type: "filter", hook: "postrouting", priority: 0 }, rules),
    ]);
    watched[family].set(length, new Set());
  }

  private changeElements(message: number, set: string, prefixes: Prefix[], done: (prefix: Prefix) => void): void {
    for (let start = 0; start < prefixes.length; start += ELEMENTS_PER_REQUEST) {
      const some = prefixes.slice(start, start + ELEMENTS_PER_REQUEST);
      const items = some.map((prefix) => nested(ELEMENTS.ITEM, [data(ELEMENT.KEY, prefixParts(prefix).bytes)]));
      const flags = message === MESSAGE.NEWSETELEM ? NLM_F.CREATE : 0;
      const request: Request = this.table.request(message, flags, [
        attribute(ELEMENTS.SET, set),
        nested(ELEMENTS.LIST, items),
      ]);
      this.table.commit([request]);
      some.forEach(done);
    }
  }
}
