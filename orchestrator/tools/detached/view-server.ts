// Serves the live view of a detached lab. Whoever reaches it can change the lab, and any page in the user's browser can
// send requests to loopback. So each request needs the token, our own host name, and no other origin.
import { randomBytes, timingSafeEqual } from "node:crypto";
import { once } from "node:events";
import { createServer, type IncomingMessage, type Server, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { createInterface } from "node:readline";
import { json } from "node:stream/consumers";
import { InputError, MachineError, messageOf } from "../../../daemon/input/errors.js";
import { isRecord } from "../../../daemon/input/records.js";
import { readTail } from "../../machine/files.js";
import { plural } from "../../model/wording.js";
import { formatLivePage, logShare } from "../../report/html.js";
import type { RecordedLab } from "./inventory.js";
import { askLab, sendToLab } from "./protocol.js";

const LOOPBACK = "127.0.0.1";

/** What the page has controls for. None of them runs a program of the caller's choosing. */
const STEPS = ["cut", "restore", "set", "stop", "start", "move"];

const LONGEST_STEP = 4096;

const HEADERS = {
  "Cache-Control": "no-store",
  "Content-Security-Policy": "frame-ancestors 'none'",
  "Cross-Origin-Resource-Policy": "same-origin",
  "Referrer-Policy": "same-origin",
  "X-Content-Type-Options": "nosniff",
};

export class ViewServer {
  private readonly token = randomBytes(24).toString("base64url");
  private readonly server: Server = createServer((request, response) => {
    this.answer(request, response).catch((error: unknown) => {
      if (response.headersSent) response.end();
      else send(response, error instanceof InputError || error instanceof SyntaxError ? 400 : 502, messageOf(error));
    });
  });

  /** `logs` are the files' paths, by node. */
  constructor(
    private readonly lab: RecordedLab,
    private readonly logs: ReadonlyMap<string, string>,
  ) {}

  /** Gives the address to open. */
  async listen(port: number): Promise<string> {
    await once(this.server.listen(port, LOOPBACK), "listening").catch((error: unknown) => {
      throw new MachineError(`cannot listen on port ${port}: ${messageOf(error)}; give another --port, or none`);
    });
    return `http://${LOOPBACK}:${(this.server.address() as AddressInfo).port}/?token=${this.token}`;
  }

  close(): void {
    this.server.close().closeAllConnections();
  }

  /** The port is not checked, since a tunnel may have another. A name that an attacker points at loopback is refused. */
  private refusal({ headers: { host = "", origin } }: IncomingMessage, token: string): string | undefined {
    if (!/^(127\.0\.0\.1|localhost)(:\d+)?$/i.test(host)) return "this view answers only as 127.0.0.1 or localhost";
    if (origin !== undefined && origin !== `http://${host}`) return "this view takes no request from another origin";
    const [given, own] = [Buffer.from(token), Buffer.from(this.token)];
    if (given.length === own.length && timingSafeEqual(given, own)) return undefined;
    return 'the token is missing or wrong; open the whole address that "manetlab view" printed';
  }

  private async answer(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const { pathname, searchParams } = new URL(request.url!, `http://${LOOPBACK}`);
    const refusal = this.refusal(request, searchParams.get("token") ?? "");
    if (refusal !== undefined) return send(response, 403, refusal);
    const { name, nodes, runtime } = this.lab.record;
    const log = this.logs.get(searchParams.get("node") ?? "");
    const route = `${request.method} ${pathname}`;
    if (route === "GET /") send(response, 200, formatLivePage(name, [plural(nodes, "node"), runtime]), "text/html");
    else if (route === "GET /history") await this.stream(response);
    else if (route === "GET /log" && log !== undefined) send(response, 200, readTail(log, logShare(1)));
    else if (route === "POST /step") await this.perform(request, response);
    else send(response, 404, "there is no such page");
  }

  private async stream(response: ServerResponse): Promise<void> {
    const socket = sendToLab(this.lab, { command: "watch" });
    response.on("close", () => socket.destroy());
    response.writeHead(200, { ...HEADERS, "Content-Type": "text/event-stream" });
    const lines = createInterface({ input: socket }).on("error", () => lines.close());
    lines.on("line", (line) => response.write(`data: ${line}\n\n`) || socket.pause());
    response.on("drain", () => socket.resume());
    await new Promise((resolve) => socket.on("close", resolve));
    response.end();
  }

  private async perform(request: IncomingMessage, response: ServerResponse): Promise<void> {
    if (!(Number(request.headers["content-length"]) <= LONGEST_STEP))
      throw new InputError(`a step needs a Content-Length of at most ${LONGEST_STEP}`);
    const step = await json(request);
    const [key = "", ...others] = isRecord(step) ? Object.keys(step) : [];
    if (!STEPS.includes(key) || others.length > 0) throw new InputError(`the view takes only ${STEPS.join(", ")}`);
    const { passed, message } = await askLab(this.lab, { command: "step", step });
    send(response, passed ? 200 : 409, message);
  }
}

function send(response: ServerResponse, status: number, text: string, type = "text/plain"): void {
  response.writeHead(status, { ...HEADERS, "Content-Type": `${type}; charset=utf-8` }).end(text);
}
