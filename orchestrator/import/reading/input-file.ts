// Adds to the usual reading of text what only other tools' files need: gzip, and the encoding that XML declares.
import { gunzipSync } from "node:zlib";
import { codeOf, messageOf } from "../../../daemon/input/errors.js";
import { decodeText, MAXIMUM_BYTES, readBounded } from "../../../daemon/input/text-file.js";
import { fail, type InputFile } from "./survey.js";

export function readInputFile(path: string): InputFile {
  const bytes = readBounded(path);
  const content = bytes[0] === 0x1f && bytes[1] === 0x8b ? unpack(path, bytes) : bytes;
  const declared = /^<\?xml[^>]*encoding=["'](?!utf)([\w-]+)["']/i.exec(content.toString("latin1", 0, 200))?.[1];
  if (!declared) return { path, text: decodeText(path, content) };
  try {
    return { path, text: new TextDecoder(declared, { fatal: true }).decode(content).replace(/\r\n?/g, "\n") };
  } catch {
    return fail(path, `not ${declared.toUpperCase()} text; save the file as UTF-8`);
  }
}

function unpack(path: string, bytes: Buffer): Buffer {
  try {
    return gunzipSync(bytes, { maxOutputLength: MAXIMUM_BYTES });
  } catch (error) {
    if (codeOf(error) === "ERR_BUFFER_TOO_LARGE")
      fail(path, `unpacks to more than the limit of ${MAXIMUM_BYTES >> 20} MiB`);
    return fail(path, `damaged gzip data: ${messageOf(error)}`);
  }
}
