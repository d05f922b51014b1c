// What an AgentX master could send, through to the objects of a running router.
import { Source } from "#daemon/input/source.js";
import { ManagedRouter } from "#daemon/management/managed-router.js";
import { Agent } from "#daemon/management/snmp/agent.js";
import { decodePdu, PduStream } from "#daemon/management/snmp/agentx/decode.js";
import { encodePdu, PduWriter } from "#daemon/management/snmp/agentx/encode.js";
import { HEADER_LENGTH, PduType, SnmpError } from "#daemon/management/snmp/agentx/pdu.js";
import { CATALOG } from "#daemon/management/snmp/mib/catalog.js";
import { resolveSettings } from "#daemon/management/resolve-settings.js";
import { loadProtocols } from "#daemon/router/registry.js";
import { MalformedError } from "#daemon/wire/bytes.js";
import { TestHost } from "../lone-router.js";

export const covers = /daemon\/management\/snmp\//;

const settings = resolveSettings(new Source("fuzz", { interfaces: ["eth0"], snmp: {} }));
const managed = new ManagedRouter(new TestHost(), settings, await loadProtocols(settings.config));
const agent = new Agent(managed, settings.config.snmp, { startedAt: () => 0, notify: () => true });

const pdu = (type, payload, context) =>
  encodePdu({ type, payload, context }, { sessionId: 1, transactionId: 1, packetId: 1 });
const assignment = ({ oid, column: { syntax } }) => ({
  name: [...oid, 0],
  type: syntax.type,
  datum: syntax.type === 4 ? Uint8Array.of(10, 0, 0, 9) : 1,
});
const settable = CATALOG.filter(({ column }) => column.write).map(assignment);

export const seeds = [
  pdu(PduType.GET, new PduWriter().oid(settable[0].name).oid([]), "ipv6"),
  pdu(PduType.GET_NEXT, new PduWriter().oid(CATALOG[20].oid).oid(CATALOG[40].oid)),
  ...settable.map((_, at) => pdu(PduType.TEST_SET, new PduWriter().varbinds(settable.slice(at, at + 2)))),
];

/** A set is only tested, so that each input meets the same router. */
export function run(bytes) {
  try {
    // Whatever its length field says, or few mutations would get further.
    const { context, ranges, varbinds } = decodePdu(Buffer.concat([bytes], Math.max(bytes.length, HEADER_LENGTH)));
    const objects = agent.contexts.get(context);
    for (const { start, include } of ranges) {
      objects?.get(start);
      objects?.next(start, include);
    }
    if (varbinds.length > 0) objects?.prepare(varbinds);
    new PduStream().push(bytes);
  } catch (error) {
    if (!(error instanceof MalformedError || error instanceof SnmpError)) throw error;
  }
}
