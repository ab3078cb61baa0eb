// Uses the packed extension as a person would. `.ci/vscode` runs this, and sets the variables that it reads.

import assert from "node:assert/strict";
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";

import { openEditor, write } from "./code-server.mjs";

const { STEPLINT, CODE_SERVER, CHROMIUM, SCREENSHOTS } = process.env;
const here = (path) => fileURLToPath(new URL(path, import.meta.url));
const home = mkdtempSync(join(tmpdir(), "steplint-vscode-"));
const folder = join(home, "pump");
const marker = join(home, "the-workspace-chose-the-program");
const deferred = [() => rmSync(home, { recursive: true, force: true, maxRetries: 5 })];

const sound = readFileSync(here("../../../testdata/pump-mended.stp"), "utf8");
write(join(folder, "pump.STEP"), sound.replace("#20=PRODUCT(", "#20=PRODUKT("));
write(join(folder, "claimed.P21"), sound.replace("#10=PRODUCT(", "#10=PRODUCK("));
write(join(folder, "large.ifc"), `/*${" ".repeat(1019)}*/\n`.repeat(51 * 1024));
write(join(folder, "parts.EXP"), "SCHEMA parts;\nENTITY bolt;\n  size : thread;\nEND_ENTITY;\nEND_SCHEMA;\n");
write(join(folder, "parts.MAPPING"), "MAPPING parts TO parts;\nENTITY nut;\n  ROOT bolt;\nEND_ENTITY;\nEND_MAPPING;\n");
write(join(folder, "tools/steplint"), `#!/bin/sh\n: >"${marker}"\nexec "${STEPLINT}" "$@"\n`, 0o755);
write(
  join(folder, ".vscode/settings.json"),
  JSON.stringify({ "steplint.path": join(folder, "tools/steplint"), "files.associations": { "*.P21": "plaintext" } }),
);

let page;
const notification = (text) => page.locator(".notification-toast", { hasText: text });
const line = (text) => page.locator(".view-line", { hasText: text });
const problem = (text) => page.locator(".markers-panel .monaco-list-row", { hasText: text }).first();
const status = (text) => page.locator(".statusbar-item", { hasText: text }).first();
const setPath = (path) => write(join(home, "data/Machine/settings.json"), JSON.stringify({ "steplint.path": path }));

async function pick(text, row) {
  await page.keyboard.press("F1");
  await page.locator(".quick-input-box input").fill(text);
  await page.locator(".quick-input-list .monaco-list-row", { hasText: row }).first().click();
}

const command = (name) => pick(`>${name}`, name);
const listed = (name) => page.locator(".explorer-folders-view .monaco-list-row", { hasText: name });
const open = (name) => listed(name).dblclick();

/** Puts the cursor after the first character of `text`, in the line that starts with `start`. */
async function goTo(start, text) {
  const lines = sound.split("\n");
  const index = lines.findIndex((each) => each.startsWith(start));
  const column = lines[index].indexOf(text) + 2;
  await pick(`:${index + 1}:${column}`, `line ${index + 1}`);
  await status(`Ln ${index + 1}, Col ${column}`).waitFor();
}

async function showFixes(instance) {
  await goTo(instance, "PRODUCT");
  await page.locator(".lightBulbWidget, [class*=gutter-lightbulb]").first().waitFor();
  await page.keyboard.press("Control+.");
  await page.locator(".action-widget .monaco-list-row.focused").waitFor();
}

/** The class `mtk1` is that of text with no colour. */
const coloured = (text) => page.locator('.view-line span[class^="mtk"]:not(.mtk1)', { hasText: text }).first().waitFor();

const steps = {
  async "an exchange file is coloured, and a missing program is reported"() {
    await open("pump.STEP");
    await coloured(/^APPLICATION_CONTEXT$/);
    await notification("neither on the PATH").waitFor();
  },
  async "the program is found in ~/.cargo/bin, and a diagnostic shows"() {
    mkdirSync(join(home, ".cargo/bin"), { recursive: true });
    symlinkSync(STEPLINT, join(home, ".cargo/bin/steplint"));
    await notification("neither on the PATH").getByRole("button", { name: "Try Again" }).click();
    await page.locator(".squiggly-error").first().waitFor();
    await command("View: Focus Problems");
    await problem("PRODUKT").waitFor();
  },
  async "a change of the setting restarts the server"() {
    setPath(join(home, "absent"));
    await notification("which is not a program").waitFor();
    await problem("PRODUKT").waitFor({ state: "detached" });
    await command("Notifications: Clear All Notifications");
    setPath(STEPLINT);
    await problem("PRODUKT").waitFor();
  },
  async "a jump reaches an instance"() {
    await goTo("#12=", "#3");
    await page.keyboard.press("F12");
    await status(`Ln ${sound.split("\n").findIndex((each) => each.startsWith("#3=")) + 1},`).waitFor();
  },
  async "attribute names show as inlay hints"() {
    // VS Code would cut this name short, were it not for the extension's default.
    await line(/#12=.*frame_of_reference:/).waitFor();
  },
  async "a quick fix removes the diagnostic"() {
    await command("View: Toggle Primary Side Bar Visibility");
    await showFixes("#20=");
    await page.locator(".action-widget .monaco-list-row.focused", { hasText: /PRODUCT\b/ }).waitFor();
    await page.screenshot({ path: join(SCREENSHOTS, "vscode.png") });
    await page.keyboard.press("Enter");
    await line("#20=PRODUCT(").waitFor();
    await page.getByText("No problems have been detected").first().waitFor();
    await command("View: Toggle Primary Side Bar Visibility");
  },
  async "schemas and mappings are coloured and checked"() {
    await open("parts.EXP");
    await coloured(/^END_SCHEMA$/);
    await problem("thread").waitFor();
    await open("parts.MAPPING");
    await coloured(/^ROOT$/);
    await problem("parts.MAPPING").waitFor();
  },
  async "an exchange file is checked even if it has another language"() {
    await open("claimed.P21");
    await status("Plain Text").waitFor();
    await problem("PRODUCK").waitFor();
  },
  async "a quick fix ignores a finding through the settings"() {
    await showFixes("#10=");
    await page.keyboard.press("ArrowDown");
    await page.locator(".action-widget .monaco-list-row.focused", { hasText: "Ignore" }).waitFor();
    await page.keyboard.press("Enter");
    await problem("PRODUCK").waitFor({ state: "detached" });
    assert.match(readFileSync(join(folder, "steplint.toml"), "utf8"), /claimed\.P21.*unknown-entity/);
    // The next click would miss if the list were redrawn under it.
    await listed("steplint.toml").waitFor();
  },
  async "a file that is too large for an extension is said to be unchecked"() {
    await open("large.ifc");
    await notification("large.ifc is not being checked").waitFor();
    await command("Notifications: Clear All Notifications");
  },
  async "the workspace chooses the program only once it is trusted"() {
    assert(!existsSync(marker), "the program of an untrusted workspace ran");
    await command("Workspaces: Manage Workspace Trust");
    await page.getByRole("button", { name: /^Trust\b/ }).first().click();
    for (let tries = 0; !existsSync(marker); tries++) {
      assert(tries < 900, "the program of a trusted workspace did not run");
      await sleep(100);
    }
  },
};

try {
  const defer = (action) => deferred.unshift(action);
  const vsix = here("../steplint.vsix");
  page = await openEditor({ codeServer: CODE_SERVER, browser: CHROMIUM, vsix, home, folder, defer });
  for (const [name, step] of Object.entries(steps)) {
    await step();
    console.log(`ok: ${name}`);
  }
} catch (error) {
  await page?.screenshot({ path: join(SCREENSHOTS, "failure.png") });
  throw error;
} finally {
  for (const action of deferred) {
    await action();
  }
}
