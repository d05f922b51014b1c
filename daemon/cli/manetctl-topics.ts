// What manetctl says of each command. It needs no daemon, so it cannot ask one.

export interface Topic {
  /** What follows the command's name, for each of its forms. */
  forms?: string[];
  summary: string;
  details?: string;
  examples?: string[];
}

const CHANGE =
  "All of the change is made, or none. It lasts until the next reload or restart;\n" +
  'to keep it, save what "manetctl config" prints.';

export const COMMANDS: Record<string, Topic> = {
  status: { summary: "protocols, problems, interfaces and counters", details: "A counter that is 0 is left out." },
  tables: { summary: "the tables that this daemon has, with their sizes; each is a command" },
  netjson: {
    forms: ["[graph|routes] [ipv4|ipv6]"],
    summary: 'the network as NetJSON, which "manetlab import" takes',
    details: "By default the graph, of the family that knows more routers.",
    examples: ["netjson > network.json", "netjson routes ipv6"],
  },
  metrics: { summary: "counters and table sizes in Prometheus's format", examples: ["metrics"] },
  events: {
    forms: ["[KIND...]"],
    summary: "follow what happens, until stopped",
    details: 'By default every kind. "link" stands for every kind that begins with "link.".',
    examples: ["events link route", "events --json"],
  },
  history: { summary: "the latest events, without those of routes" },
  get: {
    forms: ["[KEY]"],
    summary: "the running config, defaults included",
    details: "A key is a path in the file. By default, all are shown.",
    examples: ["get nhdp.helloInterval", "get olsrv2 --json"],
  },
  set: {
    forms: ["KEY VALUE [KEY VALUE]..."],
    summary: "change settings, with values written as in the file",
    details: CHANGE,
    examples: ["set nhdp.helloInterval 1s olsrv2.willingness 10", "set metric '{type: fixed, value: 5}'"],
  },
  unset: {
    forms: ["KEY..."],
    summary: "put settings back to their defaults",
    details: CHANGE,
    examples: ["unset nhdp.helloInterval"],
  },
  add: {
    forms: ["network PREFIX [KEY VALUE]...", "interface NAME [KEY VALUE]..."],
    summary: "announce a network, or run on another interface",
    details: `A network's keys are metric (1), distance (1) and from.\n${CHANGE}`,
    examples: ["add network 192.0.2.0/24 metric 100", "add interface eth1 nhdp.helloInterval 5s"],
  },
  remove: {
    forms: ["network PREFIX [from PREFIX]", "interface NAME"],
    summary: "withdraw a network, or leave an interface",
    details: CHANGE,
    examples: ["remove network 192.0.2.0/24", "remove interface eth1"],
  },
  config: { summary: "the settings as a file for manetd --config", examples: ["config > manetd.json"] },
  reload: {
    summary: "read the file and the keys again, as SIGHUP does",
    details: "Changes that manetctl made are lost. If the file is bad, the old settings stay.",
    examples: ["reload"],
  },
};

/** By what must run for a daemon to have them. */
export const TABLES: Record<string, Record<string, string>> = {
  NHDP: {
    neighbors: "routers that are heard, with their metrics and MPR roles",
    links: "each link to a neighbour",
    "two-hop": "the neighbours' neighbours",
    interfaces: "this router's interfaces, with their addresses and HELLO times",
    "lost-neighbors": "neighbours that are still reported as lost",
    "removed-addresses": "former addresses that still count as this router's",
  },
  OLSRv2: {
    routes: "the routes that were computed; not the kernel's table",
    topology: "what other routers advertise",
    routers: "the routers whose TCs are known",
    networks: "the attached networks that this router announces",
    originators: "this router's originator addresses, present and former",
    received: "flooded messages that were received, by interface",
    processed: "flooded messages that were processed",
    forwarded: "flooded messages that were forwarded",
  },
  redistribution: { redistributed: "the kernel's routes that are announced" },
  "multi-topology": {
    topologies: "each topology's metric type, DSCPs and table",
    "topology-neighbors": "the neighbours in each topology",
    "topology-edges": "what other routers advertise in each topology",
    "topology-routes": "the routes of each topology",
  },
  multipath: {
    paths: "the paths to each destination that has more than one",
    "source-routers": "the routers that follow source routes",
  },
  DLEP: { sessions: "the modems, and the state of each session", destinations: "what the modems reach, and how well" },
  AODVv2: {
    aodvv2: "interfaces, sequence number and queued messages",
    "aodvv2-routes": "the Local Route Set, invalid routes included",
    "aodvv2-neighbors": "neighbours that are heard, confirmed or blacklisted",
    "aodvv2-clients": "the addresses and networks that this router answers for",
    "aodvv2-requests": "the RREQs that are remembered",
    "aodvv2-errors": "the RERRs that are remembered",
    "aodvv2-discoveries": "targets that are sought or held down",
  },
  multicast: { groups: "which protocol has which groups", members: "what applications and hosts have joined" },
  SMF: { relay: "this router's algorithm, priority and role", "relay-neighbors": "the same of each neighbour" },
  ODMRP: {
    "forwarding-groups": "sources and groups, and whether this router forwards them",
    blacklist: "neighbours that did not acknowledge a reply",
  },
  autoconfiguration: { autoconf: "the method and its state", addresses: "each address, and how it came" },
  "Perkins' method": { requests: "reverse routes of others' requests" },
  MAD: { declarations: "the addresses that routers have declared", conflicts: "addresses that two routers claim" },
  YAAP: { selectors: "the neighbours for which this router is asking" },
  HAA: { "default-nodes": "the candidates for the way to the border", registry: "a border router's nodes" },
  BRDP: { borders: "the paths to border routers" },
};
