// Liquid templates for a daemon's files, arguments and environment. They read no file and run nothing.
import { createRequire } from "node:module";
import type * as liquid from "liquidjs";
import { InputError, messageOf } from "../../daemon/input/errors.js";
import { isRecord } from "../../daemon/input/records.js";
import { MAXIMUM_BYTES, readTextFile } from "../../daemon/input/text-file.js";
import { addressOf, type Family, familyOf, isRoutable, withLength } from "../../daemon/wire/address.js";
import type { PlannedInterface } from "../model/topology.js";
import type { RouterSetup, Settings } from "./driver.js";
import { plainPrefixes } from "./settings.js";

export interface Variables {
  node: string;
  number: number;
  routerId: string;
  families: Family[];
  /** Those on which the daemon is to route. */
  interfaces: PlannedInterface[];
  addresses: string[];
  networks: string[];
  config: Settings;
  /** The node's own. */
  directory: string;
}

export type Template = (variables: Variables) => string;

export interface TemplateFault {
  line: number;
  column: number;
  cause: string;
}

/** A backstop for loops within loops, in milliseconds. No config comes near it, even on a busy machine. */
const LONGEST_RENDERING = 5000;

export function variablesOf({ node, networks, config }: RouterSetup, directory: string): Variables {
  const addresses = node.interfaces.flatMap((own) => own.addresses);
  const ipv4 = addresses.map(addressOf).find((address) => familyOf(address) === "ipv4" && isRoutable(address));
  return {
    node: node.name,
    number: node.number,
    routerId: ipv4 ?? `0.0.${node.number >> 8}.${node.number & 0xff}`,
    families: node.families,
    interfaces: node.interfaces.filter(({ manet }) => manet),
    addresses: addresses.map(withLength),
    networks: plainPrefixes(networks).map(withLength),
    config,
    directory,
  };
}

/** `blame` makes the error, both for the syntax and for what a node's variables lack. */
export function compileTemplate(text: string, blame: (fault: TemplateFault) => Error): Template {
  if (!/\{[{%]/.test(text)) return () => text;
  const { engine, interfaceDrop } = (loaded ??= loadLiquid());
  const blamed = <T>(work: () => T, context = ""): T => {
    try {
      return work();
    } catch (error) {
      const [line = 1, column = 1] = (error as Partial<liquid.LiquidError>).token?.getPosition() ?? [];
      throw blame({ line, column, cause: messageOf(error).replace(/(, line:\d+, col:\d+)+$/, "") + context });
    }
  };
  const parsed = blamed(() => engine.parse(text));
  return (variables) => {
    const scope = { ...variables, interfaces: variables.interfaces.map(interfaceDrop) };
    return blamed(() => engine.renderSync(parsed, scope) as string, `, for the node "${variables.node}"`);
  };
}

/** `blame` makes the error for a file that cannot be read. A fault in it has the file's own name and line. */
export function loadTemplate(file: string, blame: (message: string) => Error): { text: string; template: Template } {
  let text: string;
  try {
    text = readTextFile(file);
  } catch (error) {
    throw error instanceof InputError ? blame(error.message) : error;
  }
  const atLine = ({ line, column, cause }: TemplateFault): Error =>
    new InputError(`${file}:${line}:${column}: ${cause}`);
  return { text, template: compileTemplate(text, atLine) };
}

/** Liquid would run a list's entries together, and write a map as "[object Object]". */
function asText(value: unknown): string {
  if (Array.isArray(value)) return value.map(asText).join(" ");
  if (!isRecord(value) || Object.getPrototypeOf(value) !== Object.prototype) return String((value as string) ?? "");
  throw new Error('this is a map; name one of its keys, or add "| json"');
}

let loaded: ReturnType<typeof loadLiquid> | undefined;

/** Only a scenario that has templates pays for the library. */
function loadLiquid(): { engine: liquid.Liquid; interfaceDrop: (own: PlannedInterface) => liquid.Drop } {
  const { Liquid, Drop } = createRequire(import.meta.url)("liquidjs") as typeof liquid;
  const engine = new Liquid({
    strictVariables: true,
    strictFilters: true,
    lenientIf: true,
    outputEscape: asText,
    memoryLimit: MAXIMUM_BYTES,
    renderLimit: LONGEST_RENDERING,
  });
  // Liquid's own would turn a setting of false into its default.
  engine.registerFilter("default", (value: unknown, fallback: unknown) =>
    value === undefined || value === null || (value as { length?: number }).length === 0 ? fallback : value,
  );
  for (const name of ["include", "render", "layout"]) {
    const refuse = (): never => {
      throw new Error(`"${name}" is not allowed, since a template reads no other file`);
    };
    engine.registerTag(name, { parse: refuse, render: refuse });
  }

  /** It stands for its name, and has more to say when asked. */
  class InterfaceDrop extends Drop {
    constructor(
      readonly name: string,
      readonly addresses: string[],
      readonly mac: string,
      readonly mtu: number,
    ) {
      super();
    }

    override valueOf(): string {
      return this.name;
    }

    override toString(): string {
      return this.name;
    }
  }
  return {
    engine,
    interfaceDrop: ({ name, addresses, mac, mtu }) => new InterfaceDrop(name, addresses.map(withLength), mac, mtu),
  };
}
