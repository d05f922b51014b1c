// The probes that confirm a verdict are ICMP or ICMPv6 echoes whose data begins with this word. The fabric neither
// carries nor counts them: the lab passes them from port to port itself, so that no link loses one.
export const PROBE_SIGNATURE = 0x6d6c_7072;

/** From the start of the IP header. A probe has no IP options and no extension header. */
export const PROBE_SIGNATURE_OFFSET = { ipv4: 28, ipv6: 48 } as const;
