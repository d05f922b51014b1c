// A small network with seeded, mostly working routes, among which random rules, tables and nexthop objects interfere.
import { linkLocalOf } from "#orchestrator/model/addressing.js";
import { randomStream } from "#orchestrator/model/random.js";

const TABLES = ["main", "main", 100, 101, 1000];
const REJECTING = ["blackhole", "unreachable", "prohibit"];
const FLAG = { ipv4: "-4", ipv6: "-6" };
const COVERING = {
  ipv4: ["0.0.0.0/0", "10.0.0.0/8", "10.0.0.0/24", "10.0.0.0/30", "10.0.0.4/30", "10.1.0.0/16"],
  ipv6: ["::/0", "fd00::/16", "fd00::/64", "fd00::/126", "fd00::4/126", "fd00:0:0:1::/64"],
};
const EXTRA = {
  ipv4: (number) => [`192.168.${number}.1/24`, `169.254.0.${number}/16`, `10.0.0.${100 + number}/24`],
  ipv6: (number) => [`2001:db8:${number}::1/64`, `fd77::${number}/128`, `fd00::1:${number}/112`],
};

export class RandomPolicy {
  constructor(seed) {
    this.random = randomStream(seed, "policy");
    this.lastId = 0;
    const names = ["a", "b", "c", "d", "e", "f"].slice(0, 4 + this.below(3));
    const end = (name) => `${name}:${this.chance(0.25) ? "eth1" : "eth0"}`;
    const tree = names.slice(1).map((name, index) => [name, names[this.below(index + 1)]]);
    const chords = [0, 1, 2].map(() => [this.pick(names), this.pick(names)]).filter(([one, other]) => one !== other);
    const links = [...tree, ...chords].map(([one, other]) => `${end(one)} -- ${end(other)}`);
    this.scenario = { defaults: { router: "none" }, nodes: names, links };
  }

  below(count) {
    return Math.floor(this.random() * count);
  }

  chance(odds) {
    return this.random() < odds;
  }

  pick(items) {
    return items[this.below(items.length)];
  }

  /** A shell script for one node. What the kernel refuses is simply not there. */
  script(plan, name, first) {
    const node = plan.nodes.get(name);
    const batches = node.families.map((family) => {
      const lines = [...(first ? this.shortestRoutes(plan, node, family) : [])];
      for (let count = this.below(first ? 7 : 4); count > 0; count--) lines.push(...this.mischief(plan, node, family));
      return `ip ${FLAG[family]} -force -batch - <<END\n${lines.join("\n")}\nEND`;
    });
    const settings = [
      this.chance(0.3) && "echo 0 >/proc/sys/net/ipv4/nexthop_compat_mode",
      this.chance(0.05) && `echo ${1 + this.below(3)} >/proc/sys/net/ipv4/ip_default_ttl`,
      this.chance(0.05) && `echo ${1 + this.below(3)} >/proc/sys/net/ipv6/conf/eth0/hop_limit`,
    ];
    return [...settings.filter(Boolean), ...batches].join("\n");
  }

  addressesOf(node, family) {
    return node.interfaces.flatMap(({ addresses }) =>
      addresses.filter((one) => one.includes(":") === (family === "ipv6")),
    );
  }

  hopOver({ from, to }, family) {
    if (family === "ipv6") return `via ${linkLocalOf(to.mac)} dev ${from.name}`;
    return `via ${to.addresses[0]} dev ${from.name} onlink`;
  }

  /** In main, or in a table behind a rule, and some through nexthop objects. */
  shortestRoutes(plan, node, family) {
    const firstLinks = new Map([[node.name, undefined]]);
    for (const [reached, first] of firstLinks) {
      for (const link of plan.links)
        if (link.from.node === reached && !firstLinks.has(link.to.node)) firstLinks.set(link.to.node, first ?? link);
    }
    const table = this.pick(["main", "main", 100]);
    const lines = table === "main" ? [] : [`rule add priority 500 lookup ${table}`];
    for (const [other, link] of [...firstLinks].slice(1)) {
      const way = this.chance(0.3) ? this.nexthop(lines, this.hopOver(link, family)) : this.hopOver(link, family);
      for (const address of this.addressesOf(plan.nodes.get(other), family))
        lines.push(`route add ${address} ${way} table ${table} metric 20`);
    }
    return lines;
  }

  nexthop(lines, definition) {
    lines.push(`nexthop add id ${++this.lastId} ${definition}`);
    return `nhid ${this.lastId}`;
  }

  mischief(plan, node, family) {
    const everyone = [...plan.nodes.values()].flatMap((one) => this.addressesOf(one, family));
    const prefix = () => this.pick(this.chance(0.5) ? everyone : COVERING[family]);
    const links = plan.links.filter(({ from }) => from.node === node.name);
    const hop = () => this.hopOver(this.pick(links), family);
    const maybe = (odds, text) => (this.chance(odds) ? ` ${text}` : "");
    const device = () => this.pick([...node.interfaces.map(({ name }) => name), "lo"]);
    const extra = () => this.pick(EXTRA[family](node.number));
    const lines = [];
    const route = (type, way) => {
      const place = `${prefix()}${family === "ipv6" ? maybe(0.25, `from ${prefix()}`) : ""} table ${this.pick(TABLES)}`;
      return `route ${this.pick(["add", "replace", "append"])} ${type} ${place} metric ${this.pick([10, 20, 30])} ${way}`;
    };
    const source = () => this.pick([...this.addressesOf(node, family), extra().split("/")[0]]);
    const group = () => {
      const members = [hop(), hop()].map((one) => this.nexthop(lines, one).split(" ")[1]);
      return this.nexthop(lines, `group ${members.join("/")}`);
    };
    const selectors = () =>
      [
        maybe(0.15, "not"),
        maybe(0.35, `from ${prefix()}`),
        maybe(0.35, `to ${prefix()}`),
        maybe(0.3, `iif ${device()}`),
        maybe(0.08, this.pick(["fwmark 7", "fwmark 0/0xff", "oif gone", "uidrange 5-9", "ipproto tcp", "dport 80"])),
      ].join("");
    const rule = (action) => `rule add priority ${this.pick([100, 200, 500, 900, 40_000])}${selectors()} ${action}`;
    const someId = () => 1 + this.below(this.lastId);
    const last = this.pick([
      () => route("unicast", hop() + maybe(0.3, `src ${source()}`) + maybe(0.1, `hoplimit ${1 + this.below(3)}`)),
      () => route("unicast", hop()),
      () => {
        const own = extra();
        lines.push(`address add ${own} dev lo noprefixroute${family === "ipv6" ? " nodad" : ""}`);
        return route("unicast", `${hop()} src ${own.split("/")[0]}`);
      },
      () => route("unicast", `dev ${this.pick(links).from.name}`),
      () => route("unicast", `nexthop ${hop()} nexthop ${hop()}`),
      () => route("unicast", group()),
      () => route("unicast", this.nexthop(lines, this.chance(0.7) ? hop() : "blackhole")),
      () => route("unicast", this.hopOver(this.pick(links), "ipv6").replace("via", "via inet6")),
      () => route(this.pick([...REJECTING, "throw", "throw"]), ""),
      () => rule(`lookup ${this.pick(TABLES)}`),
      () => rule(`lookup ${this.pick(TABLES)}`),
      () => rule(`lookup ${this.pick(TABLES)} suppress_prefixlength ${this.pick([0, 8, 16, 30, 32, 64, 128])}`),
      () => rule(this.pick([...REJECTING, "nop", "goto 900", "goto 32766"])),
      () => `rule del priority ${this.pick([100, 200, 500, 900])}`,
      () => `route del ${prefix()} table ${this.pick(TABLES)}`,
      () => `nexthop del id ${someId()}`,
      () => `nexthop replace id ${someId()} ${hop()}`,
      () =>
        `address add ${extra()} dev ${device()} noprefixroute${family === "ipv6" ? " nodad" : maybe(0.3, "scope link")}`,
    ])();
    return [...lines, last];
  }
}
