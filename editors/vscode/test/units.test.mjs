// The parts of the extension that need no editor.

import assert from "node:assert/strict";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { after, test } from "node:test";
import { locate } from "../src/locate.ts";
import { enclosure, supported } from "../webview/numbers.ts";

const scratch = fs.mkdtempSync(path.join(os.tmpdir(), "petrilens-"));
after(() => fs.rmSync(scratch, { recursive: true }));

function program(name, says = "petrilens 1.0", mode = 0o755) {
  const file = path.join(scratch, name);
  fs.mkdirSync(path.dirname(file), { recursive: true });
  fs.writeFileSync(file, `#!/bin/sh\necho ${says}\n`, { mode });
  return file;
}

const [chosen, bundled, onPath] = ["my own/build", "extension/server/petrilens", "bin/petrilens"].map((name) =>
  program(name),
);
const everywhere = {
  setting: chosen,
  folder: scratch,
  extension: `${scratch}/extension`,
  searchPath: `${scratch}/none:${scratch}/bin`,
};

test("the server is looked up by setting, then bundled, then on PATH", async () => {
  assert.equal((await locate(everywhere)).binary, chosen);
  assert.equal((await locate({ ...everywhere, setting: "" })).binary, bundled);
  assert.equal((await locate({ ...everywhere, setting: "", extension: scratch })).binary, onPath);
});

test("a failure lists what was tried", async () => {
  const setting = program("other", "hello");
  const unusable = program("broken/server/petrilens", "petrilens", 0o644);
  assert.deepEqual(await locate({ setting, extension: `${scratch}/broken`, searchPath: scratch }), {
    binary: undefined,
    tried: [
      `the setting petrilens.server.path: ${setting} is another program`,
      `the bundled server: ${unusable} is not executable`,
      `PATH: no working petrilens in ${scratch}`,
    ],
  });
});

test("only a trusted folder is the start of a relative path", async () => {
  assert.equal((await locate({ ...everywhere, setting: "my own/build" })).binary, chosen);
  const searchPath = path.relative(".", `${scratch}/bin`);
  const setting = path.relative(".", chosen);
  assert.equal((await locate({ setting, folder: undefined, extension: scratch, searchPath })).binary, undefined);
});

test("a printed enclosure holds the exact one", () => {
  assert.equal(enclosure(0.12349, 0.12451), "[0.1234, 0.1246]");
  assert.equal(enclosure(0.99999999999, 1), "[0.9999999999, 1]");
  assert.equal(enclosure(-2.0001e-48, "inf"), "[-2.0001e-48, ∞]");
  for (let step = 1; step < 3000; step++) {
    const low = Math.sin(step) * 10 ** ((step % 41) - 20);
    const high = low + Math.abs(low) * 10 ** -(step % 15);
    const [from, to] = JSON.parse(enclosure(low, high));
    assert.ok(from <= low && high <= to, `${low}..${high}`);
  }
});

test("a value has only the digits that its enclosure supports", () => {
  assert.equal(supported(0.393469, 0.391, 0.396), "0.39");
  assert.equal(supported(0.3934693403, 0.39346934, 0.39346935), "0.393469");
  assert.equal(supported(0.5, 0, Infinity), "0.5");
});
