import { truncateSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { InputError } from "#daemon/input/errors.js";
import { readTextFile } from "#daemon/input/text-file.js";

const fileHolding = (t, content) => join(t.testdir({ file: content }), "file");

const TEXT = "name: Zürich 📡\nseed: 1\n";
const utf16le = (text) => Buffer.from(text, "utf16le");

for (const [form, content] of Object.entries({
  "UTF-8": TEXT,
  "UTF-8 with a byte-order mark": `\ufeff${TEXT}`,
  "UTF-16LE with a byte-order mark and CRLF": utf16le(`\ufeff${TEXT.replaceAll("\n", "\r\n")}`),
  "UTF-16BE with a byte-order mark": utf16le(`\ufeff${TEXT}`).swap16(),
  "text with CR line ends": TEXT.replaceAll("\n", "\r"),
})) {
  t.test(`${form} reads as plain text`, async (t) => {
    t.equal(readTextFile(fileHolding(t, content)), TEXT);
  });
}

for (const [form, content] of Object.entries({
  "an empty file": "",
  "a replacement character in sound UTF-8": "name: Z\ufffdrich\n",
  "a file of several pieces": Array.from({ length: 30_000 }, (_, index) => `ü${index}`).join("\n"),
})) {
  t.test(`${form} is read unchanged`, async (t) => {
    t.equal(readTextFile(fileHolding(t, content)), content);
  });
}

const NUL = "it has a NUL byte, as in UTF-16 without a byte-order mark, or in a binary file";
const INVALID = "it is in another encoding, such as Windows-1252, or is damaged";

for (const [form, content, position, cause] of [
  ["Latin-1", Buffer.from("seed: 1\r\nname: Zürich", "latin1"), "2:8", INVALID],
  ["Latin-1 with CR line ends", Buffer.from("seed: 1\rname: Zürich", "latin1"), "2:8", INVALID],
  ["a binary file", Buffer.from("ELF\0\0"), "1:4", NUL],
  ["UTF-16LE with no mark", utf16le(TEXT), "1:2", NUL],
  ["UTF-16BE with no mark", utf16le(TEXT).swap16(), "1:1", NUL],
  ["UTF-8 that is cut short", Buffer.from("name: Zü").subarray(0, -1), "1:8", INVALID],
  ["UTF-16 that is cut short", utf16le("\ufeffname: Zü").subarray(0, -1), "1:8", INVALID],
]) {
  t.test(`${form} is refused at the first bad character`, async (t) => {
    const path = fileHolding(t, content);
    t.throws(
      () => readTextFile(path),
      new InputError(`${path}:${position}: not UTF-8 text: ${cause}; save the file as UTF-8`),
    );
  });
}

t.test("a path that cannot be read is named, with the reason", async (t) => {
  const directory = t.testdir();
  const absent = join(directory, "absent");
  t.throws(() => readTextFile(absent), new InputError(`${absent}: no such file`));
  t.throws(() => readTextFile(directory), new InputError(`${directory}: is a directory, not a file`));
});

t.test("the limit is 16 MiB, also for a device that has no size", async (t) => {
  const limit = 16 * 1024 * 1024;
  const path = fileHolding(t, "a".repeat(limit));
  t.equal(readTextFile(path).length, limit);
  truncateSync(path, limit + 1);
  t.throws(() => readTextFile(path), new InputError(`${path}: larger than the limit of 16 MiB`));
  t.throws(() => readTextFile("/dev/zero"), new InputError("/dev/zero: larger than the limit of 16 MiB"));
});
