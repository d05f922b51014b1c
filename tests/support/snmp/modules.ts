// The text of NHDP-MIB and OLSRv2-MIB, which is not kept in this repository. MANETLAB_MIBS names its directory.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";

export const MIB_DIRECTORY = process.env.MANETLAB_MIBS;

/** A directory that is named but absent fails the test instead. */
export const needsMibs = MIB_DIRECTORY ? {} : { skip: "MANETLAB_MIBS is not set" };

/** The types that the modules import from the IETF's base modules, which Debian does not ship. */
const IMPORTED = {
  "SNMPv2-TC": {
    TruthValue: "INTEGER { true(1), false(2) }",
    TimeStamp: "TimeTicks",
    RowStatus: "INTEGER { active(1), notInService(2), notReady(3), createAndGo(4), createAndWait(5), destroy(6) }",
  },
  "SNMP-FRAMEWORK-MIB": { SnmpAdminString: "OCTET STRING (SIZE (0..255))" },
  "IF-MIB": { InterfaceIndex: "Integer32 (1..2147483647)" },
  "INET-ADDRESS-MIB": {
    InetAddressType: "INTEGER { unknown(0), ipv4(1), ipv6(2) }",
    InetAddress: "OCTET STRING (SIZE (0..255))",
    InetAddressPrefixLength: "Unsigned32 (0..2040)",
  },
};

/** Writes just enough in their place for Net-SNMP to load the two modules without a complaint. */
export function writeStandIns(directory) {
  const write = (name, lines) =>
    writeFileSync(join(directory, name), [`${name} DEFINITIONS ::= BEGIN`, ...lines, "END", ""].join("\n"));
  write("SNMPv2-SMI", ["mib-2 OBJECT IDENTIFIER ::= { iso 3 6 1 2 1 }"]);
  write("SNMPv2-CONF", []);
  for (const [module, types] of Object.entries(IMPORTED)) {
    const convention = ([name, syntax]) =>
      `${name} ::= TEXTUAL-CONVENTION STATUS current DESCRIPTION "" SYNTAX ${syntax}`;
    write(module, Object.entries(types).map(convention));
  }
}

const TYPE_CODES = {
  INTEGER: 2,
  Integer32: 2,
  "OCTET STRING": 4,
  Counter32: 65,
  Unsigned32: 66,
  TimeTicks: 67,
  Counter64: 70,
};

const SYNTAX = String.raw`((?:OCTET STRING|\w+)(?: ?\{[^}]*\}| ?\((?:[^()]|\([^()]*\))*\))?)`;
const listIn = (text, keyword) => new RegExp(`${keyword} ?\\{([^}]*)\\}`).exec(text)?.[1].match(/[\w-]+/g);

/**
 * Gives `objects` and `notifications`, by name, that the current compliance statements ask for. An object is
 * `{ oid, access, index, type, allows }`, where `index` lists such objects, and `allows` takes a number or a length.
 */
export function readModules() {
  const text = ["FLOAT-TC-MIB", "IANA-OLSRv2-LINK-METRIC-TYPE-MIB", "NHDP-MIB", "OLSRv2-MIB"]
    .map((name) => readFileSync(join(MIB_DIRECTORY, name), "utf8"))
    .join("\n")
    .replace(/"[^"]*"|--.*/g, " ")
    .replace(/IMPORTS[^;]*;/g, "")
    .replace(/\s+/g, " ");
  const conventions = Object.assign({}, ...Object.values(IMPORTED));
  for (const [, name, syntax] of text.matchAll(new RegExp(`(\\w+) ::= TEXTUAL-CONVENTION .*?SYNTAX ${SYNTAX}`, "g"))) {
    conventions[name] = syntax;
  }
  const macros = "OBJECT-TYPE|OBJECT IDENTIFIER|MODULE-\\w+|NOTIFICATION-\\w+|OBJECT-GROUP";
  const definitions = new Map(
    [...text.matchAll(new RegExp(`(\\w+) (${macros}) (.*?)::= \\{ ?([\\w-]+) (\\d+) ?\\}`, "g"))].map(
      ([, name, macro, body, parent, number]) => [name, { macro, body, parent, number: Number(number) }],
    ),
  );
  const oidOf = (name) =>
    name === "mib-2" ? [1, 3, 6, 1, 2, 1] : [...oidOf(definitions.get(name).parent), definitions.get(name).number];
  const indexOf = (entry) => {
    const { body } = definitions.get(entry);
    return listIn(body, "AUGMENTS") ? indexOf(listIn(body, "AUGMENTS")[0]) : listIn(body, " INDEX");
  };
  const typeOf = (name) =>
    resolveSyntax(new RegExp(`SYNTAX ${SYNTAX}`).exec(definitions.get(name).body)[1], conventions);

  const required = [...definitions.values()]
    .filter(({ macro, body }) => macro === "MODULE-COMPLIANCE" && body.includes("STATUS current"))
    .flatMap(({ body }) => listIn(body, "MANDATORY-GROUPS"))
    .flatMap((group) => listIn(definitions.get(group).body, "(?:OBJECTS|NOTIFICATIONS)"));
  const modules = { objects: {}, notifications: {} };
  for (const name of required) {
    const { macro, body, parent } = definitions.get(name);
    if (macro === "NOTIFICATION-TYPE") {
      modules.notifications[name] = { oid: oidOf(name), objects: listIn(body, "OBJECTS") };
      continue;
    }
    const access = /MAX-ACCESS (\S+)/.exec(body)[1];
    modules.objects[name] = { oid: oidOf(name), access, index: indexOf(parent)?.map(typeOf), ...typeOf(name) };
  }
  return modules;
}

function resolveSyntax(syntax, conventions) {
  const [, base, rest] = /^(OCTET STRING|\w+)(.*)$/.exec(syntax);
  const inner = base in TYPE_CODES ? { type: TYPE_CODES[base] } : resolveSyntax(conventions[base], conventions);
  const pattern = rest.includes("{") ? /\((\d+)\)/g : /(\d+)(?:\.\.(\d+))?/g;
  const ranges = [...rest.matchAll(pattern)].map(([, low, high = low]) => [Number(low), Number(high)]);
  if (ranges.length === 0) return { allows: (value) => Number.isInteger(value) && value >= 0, ...inner };
  return { ...inner, ranges, allows: (value) => ranges.some(([low, high]) => value >= low && value <= high) };
}

/** Whether an instance's suffix is one value of each of the index's types, and no more (RFC 2578 §7.7). */
export function fitsIndex(suffix, index) {
  if (!index) return suffix.join() === "0";
  const rest = [...suffix];
  for (const { type, allows } of index) {
    const first = rest.shift();
    if (!allows(first)) return false;
    if (type === TYPE_CODES["OCTET STRING"] && rest.splice(0, first).filter((octet) => octet < 256).length < first)
      return false;
  }
  return rest.length === 0;
}
