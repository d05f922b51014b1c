import js from "@eslint/js";
import { defineConfig } from "eslint/config";
import globals from "globals";
import tseslint from "typescript-eslint";

const SOURCE = ["daemon/**/*.ts", "orchestrator/**/*.{ts,tsx}"];

/** These run unchanged in the simulator, so time, randomness and I/O reach them only through the Host. */
const PURE = ["daemon/wire", "daemon/protocols", "daemon/router"];

/** One compilation checks the report's script with the rest, so the compiler lets any file name what a browser has. */
const BROWSER = "orchestrator/report/browser";
const onlyIn = (own, other, message) =>
  Object.keys(own).flatMap((name) => (name in other || name in globals.builtin ? [] : { name, message }));
const BROWSER_ONLY = onlyIn(globals.browser, globals.node, "Node does not have this.");
const NODE_ONLY = onlyIn(globals.node, globals.browser, "A browser does not have this.");

const HOST = "Use the Host.";
const IMPURE = ["Date", "performance", "process", "console", "crypto", "setTimeout", "setInterval", "setImmediate"];

const PURE_RULES = {
  "no-restricted-imports": [
    "error",
    {
      patterns: [
        { regex: "^(node:(?!crypto$)|koffi$)", message: HOST },
        // A hash is a function of its input alone.
        { regex: "^node:crypto$", allowImportNames: ["hash"], message: HOST },
      ],
    },
  ],
  "no-restricted-globals": ["error", ...BROWSER_ONLY, ...IMPURE.map((name) => ({ name, message: HOST }))],
  "no-restricted-properties": ["error", { object: "Math", property: "random", message: HOST }],
};

export default defineConfig(
  { ignores: ["dist", ".tap", "results", "tests/fixtures"] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node }, rules: { eqeqeq: "error" } },
  { files: ["tests/**/*.ts"], extends: [tseslint.configs.base] },
  {
    files: SOURCE,
    extends: [tseslint.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      "@typescript-eslint/explicit-function-return-type": ["error", { allowExpressions: true }],
      "@typescript-eslint/no-unused-vars": ["error", { argsIgnorePattern: "^_", ignoreRestSiblings: true }],
    },
  },
  { files: SOURCE, rules: { "no-restricted-globals": ["error", ...BROWSER_ONLY] } },
  { files: PURE.map((folder) => `${folder}/**/*.ts`), rules: PURE_RULES },
  { files: [`${BROWSER}/**/*.{ts,tsx}`], rules: { "no-restricted-globals": ["error", ...NODE_ONLY] } },
);
