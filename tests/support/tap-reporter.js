// A line for each file, what failed in it, and a closing count. tap loads this itself, so it is JavaScript.
import { Transform } from "node:stream";
import { Parser } from "tap-parser";

const NO_NEWS = /^\s*(ok \d|1\.\.\d|$)/;

export default class Reporter extends Transform {
  #parser = new Parser();
  #totals = { passed: 0, failed: 0, skipped: 0 };

  constructor() {
    super();
    let [points, lines] = [[], []];
    this.#parser.on("line", (line) => NO_NEWS.test(line) || lines.push(line));
    this.#parser.on("child", (file) => file.on("assert", (point) => points.push(point)));
    this.#parser.on("assert", (file) => {
      this.#report(file, points, lines);
      [points, lines] = [[], []];
    });
  }

  /** Counts each top-level test once, however many assertions it has. A file that breaks off has failed. */
  #report({ ok, name, time }, points, lines) {
    const skipped = points.filter(({ skip, todo }) => skip || todo);
    const failed = points.filter((point) => !point.ok && !skipped.includes(point)).length;
    this.#totals.passed += points.length - skipped.length - failed;
    this.#totals.failed += ok ? 0 : Math.max(failed, 1);
    this.#totals.skipped += skipped.length;
    this.push(`${ok ? "ok  " : "FAIL"} ${name} (${points.length} tests, ${Math.round(time / 1000)} s)\n`);
    for (const { name, skip, todo } of skipped) this.push(`     skipped: ${name}: ${skip || todo}\n`);
    if (!ok) this.push(lines.join(""));
  }

  _transform(chunk, _encoding, done) {
    this.#parser.write(chunk, done);
  }

  _flush(done) {
    this.#parser.end();
    const { passed, failed, skipped } = this.#totals;
    done(null, `${passed} passed, ${failed} failed${skipped > 0 ? `, ${skipped} skipped` : ""}\n`);
  }
}
