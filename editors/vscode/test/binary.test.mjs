import assert from "node:assert/strict";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, dirname, join, relative } from "node:path";
import { test } from "node:test";
import { fileURLToPath } from "node:url";
import { buildSync } from "esbuild";

const source = fileURLToPath(new URL("../src/binary.ts", import.meta.url));
const [built] = buildSync({ entryPoints: [source], write: false }).outputFiles;
const { confirmBinary, findBinary } = await import(`data:text/javascript,${encodeURIComponent(built.text)}`);

/** Returns a host whose home holds these programs, and whose PATH is its folders `a` and `b`. */
function hostWith(context, ...programs) {
  const home = mkdtempSync(join(tmpdir(), "steplint-binary-"));
  context.after(() => rmSync(home, { recursive: true }));
  for (const program of programs) {
    mkdirSync(dirname(join(home, program)), { recursive: true });
    writeFileSync(join(home, program), "#!/bin/sh\necho other 1.0\n", { mode: 0o755 });
  }
  return { platform: "linux", env: { PATH: [join(home, "a"), join(home, "b")].join(delimiter) }, home };
}

const found = (setting, host) => relative(host.home, findBinary(setting, host));

test("the PATH comes before Cargo's folder, and a folder is no program", (context) => {
  assert.equal(found("", hostWith(context, "a/steplint/x", "b/steplint", ".cargo/bin/steplint")), "b/steplint");
  assert.equal(found("", hostWith(context, ".cargo/bin/steplint")), ".cargo/bin/steplint");
});

test("Windows adds .exe", (context) => {
  const host = hostWith(context, "b/steplint.exe");
  assert.throws(() => found("", host), /neither on the PATH/);
  for (const setting of ["", "~/b/steplint", `"${host.home}/b/steplint.exe"`]) {
    assert.equal(found(setting, { ...host, platform: "win32" }), "b/steplint.exe");
  }
});

test("a wrong setting does not fall back on the PATH", (context) => {
  assert.throws(() => found("~/c/steplint", hostWith(context, "a/steplint")), /steplint.path is "~\/c\/steplint"/);
});

test("nothing relative is run without a trusted folder", (context) => {
  const host = hostWith(context, "tools/steplint");
  assert.equal(found("tools/steplint", { ...host, folder: host.home }), "tools/steplint");
  assert.throws(() => found("tools/steplint", host), /trusted folder/);
  const env = { PATH: relative(".", join(host.home, "tools")) };
  assert.throws(() => found("", { ...host, env }), /neither on the PATH/);
});

test("another program is refused", async (context) => {
  const host = hostWith(context, "a/steplint");
  await assert.rejects(confirmBinary(findBinary("", host)), /is not steplint/);
  await assert.rejects(confirmBinary(host.home), /does not run/);
});
