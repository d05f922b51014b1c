// Reads another tool's file, which may be compressed with gzip.
import { gunzipSync } from "node:zlib";
import { codeOf, messageOf } from "../../../daemon/input/errors.js";
import { decodeText, MAXIMUM_BYTES, readBounded } from "../../../daemon/input/text-file.js";
import { fail, type InputFile } from "./survey.js";

export function readInputFile(path: string): InputFile {
  const bytes = readBounded(path);
  const content = bytes[0] === 0x1f && bytes[1] === 0x8b ? unpack(path, bytes) : bytes;
  return { path, text: decodeText(path, content) };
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
