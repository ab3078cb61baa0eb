// Starts `steplint server` for the files that it checks, and says so when it cannot.

import { homedir } from "node:os";
import { posix } from "node:path";
import * as vscode from "vscode";
import { LanguageClient } from "vscode-languageclient/node";

import { confirmBinary, findBinary } from "./binary";

const EXCHANGE = ["stp", "step", "stpnc", "p21", "ifc"];
const ANY_CASE = EXCHANGE.map((ending) => ending.replace(/[a-z]/g, (letter) => `[${letter}${letter.toUpperCase()}]`));
const DOCUMENTS = [
  ...["step", "express", "express-mapping"].map((language) => ({ scheme: "file", language })),
  ...["step", "express"].map((language) => ({ scheme: "untitled", language })),
  // Another extension may have given these files a language of its own.
  { scheme: "file", pattern: `**/*.{${ANY_CASE.join(",")}}` },
];
/** VS Code shows no longer text to an extension. */
const LARGEST_DOCUMENT = 50 * 1024 * 1024;

let client: LanguageClient | undefined;
/** Restarts wait for each other, or two quick changes of the setting would leave two servers. */
let restarts: Promise<void> | undefined;

export function activate(context: vscode.ExtensionContext): void {
  const log = vscode.window.createOutputChannel("steplint", { log: true });
  const restart = () => {
    restarts = (restarts ?? Promise.resolve())
      .then(stop)
      .then(() => start(log))
      .catch((error: unknown) => void report(error, log));
  };
  // Someone who opens no such file gets neither a process nor a complaint.
  const startFor = (document: vscode.TextDocument) => {
    if (!restarts && vscode.languages.match(DOCUMENTS, document) > 0) {
      restart();
    }
  };
  context.subscriptions.push(
    log,
    vscode.commands.registerCommand("steplint.restart", restart),
    vscode.workspace.onDidOpenTextDocument(startFor),
    vscode.workspace.onDidChangeConfiguration((change) => {
      if (restarts && change.affectsConfiguration("steplint.path")) {
        restart();
      }
    }),
    vscode.workspace.onDidGrantWorkspaceTrust(() => {
      if (restarts && !client) {
        restart();
      }
    }),
    vscode.window.tabGroups.onDidChangeTabs(({ opened }) => opened.forEach((tab) => void warnIfTooLarge(tab))),
  );
  vscode.workspace.textDocuments.forEach(startFor);
  vscode.window.tabGroups.all.flatMap((group) => group.tabs).forEach((tab) => void warnIfTooLarge(tab));
}

export async function deactivate(): Promise<void> {
  await restarts;
  await stop();
}

async function start(log: vscode.LogOutputChannel): Promise<void> {
  const command = findBinary(vscode.workspace.getConfiguration("steplint").get<string | null>("path") ?? "", {
    platform: process.platform,
    env: process.env,
    home: homedir(),
    folder: vscode.workspace.isTrusted ? vscode.workspace.workspaceFolders?.[0]?.uri.fsPath : undefined,
  });
  await confirmBinary(command);
  log.info(`Starting ${command}`);
  const options = { documentSelector: DOCUMENTS, outputChannel: log };
  client = new LanguageClient("steplint", "steplint", { command, args: ["server"] }, options);
  await client.start();
}

async function stop(): Promise<void> {
  const old = client;
  client = undefined;
  // This fails if the server is dead or slow to answer. The client then logs it and ends the process.
  await old?.dispose().catch(() => undefined);
}

async function report(error: unknown, log: vscode.LogOutputChannel): Promise<void> {
  const cause = error instanceof Error ? error : new Error(String(error));
  log.error(cause.message, cause.cause ?? "");
  const message = `Files are not being checked. ${plain(cause.message)}`;
  const choice = await vscode.window.showErrorMessage(message, "Open Settings", "Try Again");
  if (choice === "Open Settings") {
    await vscode.commands.executeCommand("workbench.action.openSettings", "steplint.path");
  } else if (choice === "Try Again") {
    await vscode.commands.executeCommand("steplint.restart");
  }
}

/** A file that the server never sees would otherwise look as if it had passed. */
async function warnIfTooLarge({ input }: vscode.Tab): Promise<void> {
  if (!(input instanceof vscode.TabInputText) || input.uri.scheme !== "file") {
    return;
  }
  const name = posix.basename(input.uri.path);
  if (!EXCHANGE.includes(posix.extname(name).slice(1).toLowerCase())) {
    return;
  }
  const size = await vscode.workspace.fs.stat(input.uri).then(
    (file) => file.size,
    () => 0,
  );
  if (size > LARGEST_DOCUMENT) {
    await vscode.window.showWarningMessage(
      `${plain(name)} is not being checked: VS Code keeps files over 50 MB from extensions. ` +
        'Run "steplint check" on it in a terminal.',
    );
  }
}

/** A notification turns `[text](command:…)` into a link that runs a command, which a file's name must not do. */
function plain(text: string): string {
  return text.replaceAll("](", "] (");
}
