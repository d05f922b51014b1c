// Lists every setting that the conversion did not read, so that none is dropped in silence.
import type { Olsrd2File } from "./sections.js";
import { OFF, ON } from "./values.js";

const USE_MANETCTL = "manetd is managed with manetctl, over a local socket";
const NOT_REACHED = "manetd uses the standard value, and so will not hear neighbours that use this one";
const SERVICE = "manetd stays in the foreground, and leaves this to the service manager";
const LOGS = "manetd logs to standard error";
const BY_ADDRESS = "manetd takes a neighbour's rate by its IP address, under the metric's neighbors";
const UNUSED_RATE = "manetd's metric goes by the receiving rate alone";

const SECTIONS = new Map([
  ...["telnet", "http", "remotecontrol", "plugin_controller"].map((type) => [type, USE_MANETCTL] as const),
  ["neighbor_probing", "manetd sends no probes"],
  ["dlep_radio", "manetd is only the router's side of DLEP"],
]);

const REASONS = new Map(
  Object.entries({
    "global fork": SERVICE,
    "global pidfile": SERVICE,
    "global lockfile": "the control socket keeps a second manetd from starting",
    "global failfast": "manetd always refuses a bad config",
    "global plugin": "manetd has no plugins, and a section switches a feature on",
    "log file": LOGS,
    "log syslog": LOGS,
    "log stderr": LOGS,
    "log info": "manetd has one level for all it logs",
    "log debug": "manetd has one level for all it logs; log: debug shows the most",
    "mesh port": NOT_REACHED,
    "mesh ip_proto": NOT_REACHED,
    "nhdp mpr": "manetd always floods through MPRs",
    "olsrv2 routable": "olsrd2 0.15 does not know this key; if yours does, rename it routable_acl and convert again",
    "interface multicast_v4": NOT_REACHED,
    "interface multicast_v6": NOT_REACHED,
    "interface acl": "manetd hears every sender, so refuse the others in the firewall, or use security",
    "interface auto_ll4": "manetd does not give an interface an IPv4 link-local address",
    "interface rx_bitrate": BY_ADDRESS,
    "interface l2neighbor": BY_ADDRESS,
    "interface tx_bitrate": UNUSED_RATE,
    "interface l2default": UNUSED_RATE,
  }),
);

/** Without a name, one of these only holds defaults for the others of its type. */
const NEED_NAMES = ["olsrv2_lan", "lan_import", "route_modifier", "dlep_router", "sharedkey_sig"];

/** Values that ask for what manetd does anyway. */
const AS_MANETD = new Map(
  Object.entries({
    "global fork": OFF,
    "global failfast": ON,
    "log stderr": ON,
    "log syslog": OFF,
    "mesh port": /^269$/,
    "mesh ip_proto": /^138$/,
    "nhdp mpr": /^(?:\*|mpr)$/,
    "interface multicast_v4": /^224\.0\.0\.109$/,
    "interface multicast_v6": /^ff02::6d$/i,
    "interface multicast_ttl": /^1$/,
    "interface acl": /^default_accept$/i,
    "interface auto_ll4": OFF,
    "interface ffdat_airtime": ON,
    "interface ffdat_loss_exponent": /^linear$/i,
    "interface ffdat_mic": OFF,
    "sharedkey_sig crypt": /^hmac$/i,
  }),
);

export function noteLeftovers(file: Olsrd2File): void {
  for (const section of file.sections) {
    const whole = SECTIONS.get(section.type);
    if (whole !== undefined) {
      file.note(section, `no equivalent: ${whole}`);
      continue;
    }
    if (NEED_NAMES.includes(section.type) && file.named(section.type).length === 0)
      section.leaveOut('olsrd2 ignores it too, since it has no name; in UCI, that is the option "name"');
    for (const setting of [...section.own.values()].flat()) {
      const name = `${section.type} ${setting.key}`;
      if (setting.used || AS_MANETD.get(name)?.test(setting.value)) continue;
      const reason = REASONS.get(name);
      file.note(setting, reason ? `no equivalent: ${reason}` : "no equivalent");
    }
  }
}
