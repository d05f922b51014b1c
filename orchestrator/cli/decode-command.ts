import { readFileSync } from "node:fs";
import type { Command } from "commander";
import { InputError } from "../../daemon/input/errors.js";
import { examples } from "./help.js";

const MAXIMUM_PROBLEMS_SHOWN = 20;

/** False once the reader has left, as `head` does. */
function written(text: string): Promise<boolean> {
  return new Promise((resolve) => process.stdout.write(text, (error) => resolve(!error)));
}

async function decode(path: string | undefined, { hex, json }: { hex?: string[]; json?: boolean }): Promise<void> {
  if ((path === undefined) === (hex === undefined))
    throw new InputError("decode takes either a capture or --hex BYTES");
  const [{ CaptureDecoding }, { hexDecoding }, { asJson, asText }] = await Promise.all([
    import("../tools/decode/capture.js"),
    import("../tools/decode/hex.js"),
    import("../tools/decode/print.js"),
  ]);
  const text = hex?.join(" ");
  const decoding =
    text === undefined ? new CaptureDecoding(path!) : hexDecoding(text === "-" ? readFileSync(0, "utf8") : text);
  for (const piece of json ? asJson(decoding) : asText(decoding)) if (!(await written(piece))) break;

  const origin = path ?? "--hex";
  const lines = decoding.problems
    .slice(0, MAXIMUM_PROBLEMS_SHOWN)
    .map(({ frame, reason }) => `${origin}: ${frame === undefined ? "malformed" : `frame ${frame}`}: ${reason}`);
  const unshown = decoding.problems.length - lines.length;
  if (unshown > 0) lines.push(`${origin}: and ${unshown} more problems, which --json lists`);
  if (lines.length > 0) throw new InputError(lines.join("\n"));
}

export function addDecodeCommand(program: Command): void {
  program
    .command("decode")
    .summary("print RFC 5444 packets")
    .description("Print the RFC 5444 packets in a capture, or one that is given in hex.")
    .addHelpText(
      "after",
      examples(["manetlab decode results/nodes/a@eth0.pcap", "manetlab decode --hex 08002a --json"], {
        0: "all was decoded",
        2: "bad input, or a malformed packet; the rest is still printed",
      }),
    )
    .argument("[capture]", 'a pcap or pcapng file, or "-" for the standard input')
    .option("--hex <bytes...>", 'one RFC 5444 packet, without IP or UDP headers; "-" reads the standard input')
    .option("--json", "print JSON")
    .action(decode);
}
