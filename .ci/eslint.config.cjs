"use strict";
const js = require("@eslint/js");
const globals = require("globals");
const typescript = require("typescript-eslint");

module.exports = [
  js.configs.recommended,
  { files: ["src/**/*.js"], languageOptions: { sourceType: "script", globals: globals.browser } },
  { files: ["editors/**/*.mjs"], languageOptions: { globals: globals.node } },
  ...typescript.configs.recommended.map((config) => ({ ...config, files: ["editors/**/*.mjs"] })),
  ...typescript.configs.recommendedTypeChecked.map((config) => ({ ...config, files: ["editors/**/*.ts"] })),
  { files: ["editors/**/*.ts"], languageOptions: { parserOptions: { projectService: true } } },
];
