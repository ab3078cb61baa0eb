// Finds the steplint program. This file knows nothing of VS Code, so that it can be tested without it.

import { execFile } from "node:child_process";
import { accessSync, constants, statSync } from "node:fs";
import * as path from "node:path";
import { promisify } from "node:util";

export interface Host {
  platform: NodeJS.Platform;
  env: NodeJS.ProcessEnv;
  home: string;
  /** A relative path starts here. It is absent unless the workspace is trusted. */
  folder: string | undefined;
}

/** Returns the absolute path of the program, or throws an error that says what to do. */
export function findBinary(setting: string, host: Host): string {
  // Windows puts quotes around a path that is copied from its file manager.
  const told = unquote(setting.trim());
  const found = candidates(told || "steplint", host)
    .flatMap((file) => (host.platform === "win32" ? [`${file}.exe`, file] : [file]))
    .find(isProgram);
  if (found !== undefined) {
    return found;
  }
  throw new Error(
    told
      ? `The setting steplint.path is "${told}", which is not a program. Correct it, or clear it to search the PATH.`
      : "The steplint program is neither on the PATH nor in ~/.cargo/bin. " +
          "Install it, or give its place in the setting steplint.path.",
  );
}

/** Throws unless the program runs and is steplint, since another would leave the client waiting with no message. */
export async function confirmBinary(binary: string): Promise<void> {
  let answer: string;
  try {
    answer = (await promisify(execFile)(binary, ["--version"], { timeout: 30_000, windowsHide: true })).stdout;
  } catch (cause) {
    throw new Error(`${binary} does not run. Install steplint again, or correct the setting steplint.path.`, { cause });
  }
  if (!answer.startsWith("steplint")) {
    throw new Error(`${binary} is not steplint. Correct the setting steplint.path.`);
  }
}

function candidates(name: string, { env, home, folder }: Host): string[] {
  if (/^~[/\\]/.test(name)) {
    return [path.join(home, name.slice(2))];
  }
  if (path.isAbsolute(name)) {
    return [name];
  }
  if (path.basename(name) !== name) {
    if (folder === undefined) {
      throw new Error("The setting steplint.path is relative, which needs a trusted folder. Give the whole path.");
    }
    return [path.resolve(folder, name)];
  }
  // An editor that was started from the desktop often lacks the PATH that Cargo's installer gave the shell.
  const cargo = [env.CARGO_HOME ?? "", path.join(home, ".cargo")].map((each) => path.join(each, "bin"));
  // A relative entry could reach a program that came with the workspace.
  const folders = [...(env.PATH ?? "").split(path.delimiter).map(unquote), ...cargo];
  return folders.filter((each) => path.isAbsolute(each)).map((each) => path.join(each, name));
}

function unquote(text: string): string {
  return text.replace(/^"(.*)"$/, "$1");
}

function isProgram(file: string): boolean {
  try {
    accessSync(file, constants.X_OK);
    return statSync(file).isFile();
  } catch {
    return false;
  }
}
