// A part of a running daemon that its config switches on, such as the SNMP subagent.

export interface Service {
  close(): void | Promise<void>;
}
