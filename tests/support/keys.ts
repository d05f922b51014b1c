// Key files for a test, and a Host that can read them.
import { generateKeyPairSync, randomBytes } from "node:crypto";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { loadKeys } from "#daemon/linux/key-files.js";
import { scratch } from "./labs.js";
import { TestHost } from "./lone-router.js";

export const newSecret = () => randomBytes(24).toString("hex");

export function keyFile(t, content = newSecret()) {
  const path = join(scratch(t), "key");
  writeFileSync(path, content);
  return path;
}

export function ecdsaFiles(t, namedCurve = "P-256") {
  const { privateKey, publicKey } = generateKeyPairSync("ec", { namedCurve });
  return {
    private: keyFile(t, privateKey.export({ type: "pkcs8", format: "pem" })),
    public: keyFile(t, publicKey.export({ type: "spki", format: "pem" })),
    publicKey,
  };
}

export class KeyedHost extends TestHost {
  /** The wall clock when the test begins. */
  began = Date.UTC(2025, 0, 1);
  loadKeys = loadKeys;

  wallClock() {
    return this.began + this.clock.now();
  }
}
