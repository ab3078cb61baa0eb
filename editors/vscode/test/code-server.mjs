// Runs code-server on loopback with the packed extension, and opens it in Chromium.

import { execFileSync, spawn } from "node:child_process";
import { randomUUID } from "node:crypto";
import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { chromium } from "playwright-core";

const SETTINGS = {
  "telemetry.telemetryLevel": "off",
  "update.mode": "none",
  "extensions.autoCheckUpdates": false,
  "extensions.autoUpdate": false,
  "extensions.ignoreRecommendations": true,
  // It would otherwise list the ports of whatever else runs on the machine.
  "remote.autoForwardPorts": false,
  "json.schemaDownload.enable": false,
  "chat.disableAIFeatures": true,
  "workbench.enableExperiments": false,
  "workbench.startupEditor": "none",
  "workbench.colorTheme": "Default Light Modern",
  "workbench.secondarySideBar.defaultVisibility": "hidden",
  "workbench.editorLargeFileConfirmation": 1000,
  "security.workspace.trust.startupPrompt": "never",
  "security.workspace.trust.banner": "never",
  "breadcrumbs.enabled": false,
  "editor.minimap.enabled": false,
  "files.autoSave": "off",
};

export function write(file, text, mode) {
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(file, text, { mode });
}

/** Everything that code-server writes goes below `home`. It returns the page, and hands `defer` what ends the run. */
export async function openEditor({ codeServer, browser, vsix, home, folder, defer }) {
  const password = randomUUID();
  const withoutSteplint = process.env.PATH.split(delimiter).filter((each) => !existsSync(join(each, "steplint")));
  const env = {
    HOME: home,
    // The launcher of conda-forge needs the Node.js beside it.
    PATH: [dirname(codeServer), ...withoutSteplint].join(delimiter),
    PASSWORD: password,
    EXTENSIONS_GALLERY: "{}",
    // This keeps VS Code from taking another PATH from a login shell.
    VSCODE_CLI: "1",
  };
  write(join(home, "data/User/settings.json"), JSON.stringify(SETTINGS));
  write(join(home, "data/Machine/settings.json"), "{}");
  const options = [
    ...["--user-data-dir", join(home, "data"), "--extensions-dir", join(home, "extensions")],
    ...["--disable-telemetry", "--disable-update-check", "--disable-proxy"],
  ];
  execFileSync(codeServer, [...options, "--install-extension", vsix], { env });

  const server = spawn(codeServer, [...options, "--bind-addr", "127.0.0.1:0"], { env, detached: true });
  // The launcher is a script, so its whole group must be ended.
  const end = () => server.exitCode === null && server.signalCode === null && process.kill(-server.pid, "SIGKILL");
  process.on("exit", end);
  process.on("SIGINT", () => process.exit(130));
  defer(() => {
    end();
    process.off("exit", end);
  });
  const address = await new Promise((resolve, reject) => {
    let output = "";
    const read = (chunk) => {
      output += chunk;
      const found = output.match(/listening on (http:\/\/127\.0\.0\.1:\d+)\//);
      if (found) resolve(found[1]);
    };
    server.stdout.on("data", read);
    server.stderr.on("data", read);
    server.on("exit", () => reject(new Error(`code-server ended:\n${output}`)));
  });

  const instance = await chromium.launch({
    executablePath: browser,
    args: [
      ...["--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"],
      ...["--disable-background-networking", "--disable-component-update"],
      "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    ],
  });
  defer(() => instance.close());
  const page = await instance.newPage({ viewport: { width: 1000, height: 560 }, serviceWorkers: "block" });
  page.setDefaultTimeout(90_000);
  await page.request.post(`${address}/login`, { form: { password }, maxRedirects: 0 });
  await page.goto(`${address}/?folder=${encodeURIComponent(folder)}`);
  return page;
}
