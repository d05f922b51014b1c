// What the parts of one ODMRP instance share.
import type { ProtocolContext } from "../core/context.js";
import type { Limit } from "../core/limit.js";
import type { OdmrpSettings } from "./config.js";
import type { Neighbors } from "./neighbors.js";
import type { Radio } from "./radio.js";
import type { Sessions } from "./sessions.js";

export interface Parts {
  context: ProtocolContext;
  settings: OdmrpSettings;
  limits: Record<keyof OdmrpSettings["limits"], Limit>;
  sessions: Sessions;
  neighbors: Neighbors;
  radio: Radio;
}
