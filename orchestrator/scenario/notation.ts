// How nodes, interfaces and links are written: `a`, `a:eth1`, `a -- b`, `a:eth1 -> b:eth1`, `a -- b -- c`.
import * as z from "zod";
import { duration, refuse } from "../../daemon/input/values.js";
import { LIMITS } from "./limits.js";

export const DEFAULT_INTERFACE = "eth0";

/** Names become file names and command arguments, so they hold nothing that either would read as more than a name. */
const NODE_NAME = /^(?!.*--)[\p{L}\p{N}_](?:[\p{L}\p{M}\p{N}_.-]{0,58}[\p{L}\p{M}\p{N}_])?$/u;
const NODE_RULE = 'a node\'s name has up to 60 letters, digits and "_", with "." or a single "-" inside';
const INTERFACE_NAME = /^(?!(?:lo|all|default)$)[A-Za-z][\w.-]{0,14}$/;
const INTERFACE_RULE =
  'an interface\'s name is a letter and up to 14 letters, digits, "_", "." or "-", and not lo, all or default';

export const nodeKey = z.string().regex(NODE_NAME, NODE_RULE);
export const interfaceKey = z.string().regex(INTERFACE_NAME, INTERFACE_RULE);

/** YAML reads `7` as a number, though it is a fine name. */
export const text = z.union([z.string(), z.number().transform(String)]);

export const span = duration.refine((time) => time <= LIMITS.duration, "must be at most a week");
export const positiveSpan = span.refine((time) => time >= 1, "must be at least 1ms");

export interface WrittenEndpoint {
  node: string;
  interfaceName: string | undefined;
}

export interface WrittenDirection {
  from: WrittenEndpoint;
  to: WrittenEndpoint;
}

export interface WrittenLink {
  text: string;
  directions: WrittenDirection[];
}

/** Gives the reason if the text is not an endpoint. */
function parseEndpoint(written: string): WrittenEndpoint | string {
  const [node = "", interfaceName, extra] = written.trim().split(":");
  const quoted = JSON.stringify(written.trim().slice(0, 80));
  if (!NODE_NAME.test(node) || extra !== undefined) return `${quoted} is not a node: ${NODE_RULE}`;
  if (interfaceName !== undefined && !INTERFACE_NAME.test(interfaceName)) return `in ${quoted}, ${INTERFACE_RULE}`;
  return { node, interfaceName };
}

export const endpointNotation = text.transform((written, context) => {
  const endpoint = parseEndpoint(written);
  return typeof endpoint === "string" ? refuse(context, endpoint) : endpoint;
});

export const linkNotation = z.string().transform((written, context): WrittenLink => {
  const parts = written.split(/(<->|--|->|<-)/);
  if (parts.length < 3)
    return refuse(context, `${JSON.stringify(written.slice(0, 80))} is not a link, such as "a -- b" or "a -> b"`);
  const directions: WrittenDirection[] = [];
  for (let at = 1; at < parts.length; at += 2) {
    const [left, right] = [parseEndpoint(parts[at - 1]!), parseEndpoint(parts[at + 1]!)];
    if (typeof left === "string") return refuse(context, left);
    if (typeof right === "string") return refuse(context, right);
    if (left.node === right.node) return refuse(context, `"${left.node}" cannot have a link to itself`);
    if (parts[at] !== "<-") directions.push({ from: left, to: right });
    if (parts[at] !== "->") directions.push({ from: right, to: left });
  }
  return { text: parts.map((part) => part.trim()).join(" "), directions };
});

export function oneOrMany<T>(schema: z.ZodType<T>): z.ZodType<T[]> {
  return z.union([z.array(schema), schema.transform((one) => [one])]);
}

export const wordSchema = z
  .union([text, z.boolean().transform(String)])
  .refine((word) => !word.includes("\0"), "cannot hold a zero octet");

/** A program and its arguments. No shell ever reads it. */
export const commandSchema = z
  .array(wordSchema)
  .min(1)
  .refine(([program]) => program !== "", "needs a program");
