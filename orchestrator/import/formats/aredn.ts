// AREDN's sysinfo: one node, and its links to its neighbours.
import type { Field, ForeignFile } from "../reading/field.js";
import { canonicalId, fail, type Quality, type Survey, type SurveyedLink } from "../reading/survey.js";
import { isSet } from "./flag.js";
import { Intake } from "./intake.js";
import { notePrivateKeys } from "./node-link.js";

/** Reverse DNS gives a neighbour's name with its interface before it, its domain after it, and at times further lines. */
function hostName(written: Field): string | undefined {
  const [first = ""] = (written.text() ?? "").split(/[\r\n]/, 1);
  return canonicalId(first.replace(/^(dtdlink|mid\d+|xlink\d+)?\.|\.local\.mesh\.?$/gi, "")) || undefined;
}

const nameOf = (json: Field): string => hostName(json.require("node")) ?? json.fail('"node" has no name');

export function readSysinfo(files: ForeignFile[], survey: Survey): void {
  const { notes } = survey;
  if (!files.some(({ json }) => json.get("link_info").present))
    fail(files[0]!.path, 'has no "link_info"; ask the node for its sysinfo with ?link_info=1');
  const intake = new Intake(survey);
  const known = new Set<string>();
  /** Null where several nodes have the address. */
  const owners = new Map<string, string | null>();
  for (const { json } of intake.each(files)) {
    const label = nameOf(json);
    const id = label.toLowerCase();
    known.add(id);
    intake.node({ id, label, gateway: isSet(json.get("node_details").get("mesh_gateway")) });
    notePrivateKeys(json.keys(), survey);
    for (const address of addressesOf(json).values())
      owners.set(address, owners.has(address) && owners.get(address) !== id ? null : id);
    if (!json.get("link_info").present) notes.count("assumed", "nodes whose sysinfo has no link_info", label);
  }

  const dumped = new Set(known);
  const unmeasured: SurveyedLink[] = [];
  const measured = new Set<string>();
  const pairOf = ({ from, to }: SurveyedLink): string => [from.node, to.node].sort().join(" ");
  for (const { json } of intake.each(files)) {
    const self = nameOf(json).toLowerCase();
    const [addresses, trackers] = [addressesOf(json), trackersOf(json)];
    for (const [address, info] of json.get("link_info").entries()) {
      const label = hostName(info.get("hostname")) ?? canonicalId(address);
      const named = label.toLowerCase();
      const neighbor = dumped.has(named) ? named : (owners.get(address) ?? named);
      if (!known.has(neighbor)) {
        known.add(neighbor);
        intake.node({ id: neighbor, label, addresses: [{ address }] });
        notes.count("kept", "nodes without a sysinfo of their own, whose other links are missing", label);
      }
      const own = addresses.get(info.get("olsrInterface", "interface").word());
      if (own) survey.additions.push({ id: self, addresses: [{ address: own }] });
      const [inbound, outbound] = qualitiesOf(info, trackers.get(address));
      const type = info.get("linkType").word();
      const link: SurveyedLink = {
        from: { node: neighbor },
        to: { node: self },
        forward: inbound ?? outbound ?? {},
        backward: outbound ?? "mirror",
        type: type === "rf" ? "wifi" : type || undefined,
      };
      intake.census.link(neighbor, self);
      if (inbound ?? outbound) measured.add(pairOf(link));
      (inbound || outbound ? survey.links : unmeasured).push(link);
    }
  }
  // A record that says nothing of loss would pass for the better one.
  for (const link of unmeasured.filter((candidate) => !measured.has(pairOf(candidate)))) {
    notes.count("assumed", "links that lose nothing, since no quality is given (ask with &lqm=1)", link.from.node);
    survey.links.push(link);
  }
  survey.isFromMesh = true;
}

/** By interface. */
function addressesOf(json: Field): Map<string, string> {
  const addressed = json
    .get("interfaces")
    .list()
    .filter((own) => /^\d/.test(own.get("ip").word()));
  return new Map(addressed.map((own) => [own.get("name").word(), own.get("ip").word()]));
}

/** What the link quality manager knows of each neighbour, by address. */
function trackersOf(json: Field): Map<string, Field> {
  const trackers = json.get("lqm").get("info").get("trackers").entries();
  return new Map(
    trackers.map(([, tracker]) => [tracker.get("ip").word() || tracker.get("canonical_ip").word(), tracker]),
  );
}

/** Towards the node, and away from it. Firmware that runs OLSR gives fractions, and that which runs Babel percent. */
function qualitiesOf(info: Field, tracker: Field | undefined): (Quality | undefined)[] {
  const share = (field: Field | undefined, whole: number): Quality | undefined => {
    const value = field?.number();
    if (value !== undefined && value > whole) field!.fail(`expected a quality from 0 to ${whole}`);
    return value === undefined ? undefined : { delivery: value / whole };
  };
  return ["linkQuality", "neighborLinkQuality"].some((key) => info.get(key).present)
    ? [share(info.require("linkQuality"), 1), share(info.require("neighborLinkQuality"), 1)]
    : [share(tracker?.get("lq"), 100), share(tracker?.get("rev_lq"), 100)];
}
