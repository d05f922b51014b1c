// TLS 1.2 or later from PEM files. Node's module is loaded only by a daemon that uses it.
import type { Socket } from "node:net";
import type * as Tls from "node:tls";
import { InputError, messageOf } from "../../input/errors.js";
import { readTextFile } from "../../input/text-file.js";
import type { TlsFiles } from "../../protocols/host/on-link.js";
import type { Millis } from "../../wire/time-value.js";

const HANDSHAKE_TIME: Millis = 10_000;

const tls = (): typeof Tls => process.getBuiltinModule("node:tls");

/** Throws an InputError if the files cannot be used. */
export function loadTlsFiles(files: TlsFiles): Tls.SecureContextOptions {
  const [ca, cert, key] = [files.ca, files.cert, files.key].map((path) => path && readTextFile(path));
  // Node passes over an authority that it cannot read, and would then refuse every peer.
  if (ca !== undefined && !ca.includes("-----BEGIN CERTIFICATE-----"))
    throw new InputError(`${files.ca}: is not a certificate in PEM`);
  const options = { ca, cert, key, minVersion: "TLSv1.2" } as const;
  try {
    tls().createSecureContext(options);
  } catch (error) {
    throw new InputError(`${files.cert} and ${files.key}: not a certificate and its key in PEM (${messageOf(error)})`);
  }
  return options;
}

export function tlsClient(files: TlsFiles): (plain: Socket) => Socket {
  const options = loadTlsFiles(files);
  const checkServerIdentity = (_: string, certificate: Tls.PeerCertificate): Error | undefined =>
    files.name === undefined ? undefined : tls().checkServerIdentity(files.name, certificate);
  return (socket) => tls().connect({ ...options, socket, rejectUnauthorized: true, checkServerIdentity });
}

/** Only a peer that passes the checks is welcomed. */
export function tlsServer(files: TlsFiles): (plain: Socket, welcome: (secure: Socket) => void) => void {
  const checks = { requestCert: files.ca !== undefined, rejectUnauthorized: true, handshakeTimeout: HANDSHAKE_TIME };
  const options = { ...loadTlsFiles(files), ...checks };
  return (plain, welcome) =>
    void tls()
      .createServer(options, welcome)
      .on("tlsClientError", (_, socket) => socket.destroy())
      .emit("connection", plain);
}
