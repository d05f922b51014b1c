// The rules for a discovery signal that router and modem share (RFC 8175 §12.1). The codec is in wire/dlep.
import { decodeSignal } from "../../wire/dlep/codec.js";
import { DlepError, type Signal } from "../../wire/dlep/model.js";
import type { ProtocolContext } from "../host/context.js";
import { type DatagramReceiver, type Endpoint, GTSM_HOP_LIMIT } from "../host/on-link.js";

/** Passes on the valid signals of one type, and counts the rest. */
export function signalReceiver(
  context: Pick<ProtocolContext, "count">,
  type: Signal["type"],
  receive: (signal: Signal, sender: Endpoint) => void,
): DatagramReceiver {
  return (bytes, sender, hopLimit) => {
    if (hopLimit !== GTSM_HOP_LIMIT) return context.count("dlep.signals.off-link");
    const signal = validSignal(bytes);
    if (signal?.type === type) receive(signal, sender);
    else context.count("dlep.signals.invalid");
  };
}

function validSignal(bytes: Uint8Array): Signal | undefined {
  try {
    return decodeSignal(bytes);
  } catch (error) {
    if (error instanceof DlepError) return undefined;
    throw error;
  }
}
