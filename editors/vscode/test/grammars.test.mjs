import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { test } from "node:test";
import oniguruma from "vscode-oniguruma";
import textmate from "vscode-textmate";

const require = createRequire(import.meta.url);
const manifest = require("../package.json");
await oniguruma.loadWASM(readFileSync(require.resolve("vscode-oniguruma/release/onig.wasm")));
const registry = new textmate.Registry({
  onigLib: Promise.resolve(oniguruma),
  loadGrammar: async (scope) => require(`../${manifest.contributes.grammars.find((it) => it.scopeName === scope).path}`),
});

/** Asserts that each key of `expected` is a token of `text`, whose scope starts with the value. */
async function check(language, text, expected) {
  const grammar = await registry.loadGrammar(`source.${language}`);
  const scopes = new Map();
  let state = textmate.INITIAL;
  for (const line of text.split("\n")) {
    const { tokens, ruleStack } = grammar.tokenizeLine(line, state);
    tokens.forEach((token) => scopes.set(line.slice(token.startIndex, token.endIndex), token.scopes.at(-1)));
    state = ruleStack;
  }
  for (const [token, scope] of Object.entries(expected)) {
    assert(scopes.get(token)?.startsWith(scope), `${token} is ${scopes.get(token)}, not ${scope}`);
  }
}

test("Part 21", () =>
  check("step", "DATA;/* it's */\n#1=AXIS2('a''/*\n#9\\X2\\00E9\\X0\\','C:\\\\',#2,-1.E-3,.T.,$);", {
    DATA: "keyword",
    " it's ": "comment",
    "#1": "entity.name.function",
    AXIS2: "entity.name.type",
    "''": "constant.character",
    "#9": "string",
    "\\X2\\00E9\\X0\\": "constant.character",
    "#2": "variable",
    "-1.E-3": "constant.numeric",
    ".T.": "constant.language",
    $: "constant.language",
  }));

test("EXPRESS", () =>
  check("express", "(* a (* b *) TYPE *) entity bolt; -- it's\nWHERE wr1 : SIZEOF(x) > 1.5 OR s = '(*';\nEND_ENTITY;", {
    " TYPE ": "comment",
    entity: "storage",
    bolt: "entity.name.type",
    "-- it's": "comment",
    wr1: "variable",
    SIZEOF: "support.function",
    1.5: "constant.numeric",
    OR: "keyword.operator",
    END_ENTITY: "storage",
  }));

test("mappings", () =>
  check("express-mapping", "MAPPING a TO b; -- c\nROOT #1 p <- q.r;\nd : /MAPPING_OF(X)/ WITH ('x' : .X.);", {
    b: "entity.name.type",
    "-- c": "comment",
    ROOT: "keyword",
    "#1": "constant",
    "<-": "keyword.operator",
    d: "variable",
    MAPPING_OF: "support.function",
    x: "string",
    ".X.": "constant.language",
  }));

test("each ending of an exchange file that steplint takes has a language", () => {
  const paths = readFileSync(new URL("../../../src/paths/mod.rs", import.meta.url), "utf8");
  const endings = JSON.parse(paths.match(/const EXCHANGE: .* = &(\[.*\]);/)[1]);
  assert.deepEqual([...manifest.contributes.languages[0].extensions].sort(), endings.sort());
});
