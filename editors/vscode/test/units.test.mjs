// The parts of the extension that need no editor.

import assert from "node:assert/strict";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { after, test } from "node:test";
import { locate } from "../src/locate.ts";
import { colours, tokensOn } from "../src/members.ts";
import { guarantee, interval, rowInterval, supported } from "../webview/numbers.ts";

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

test("a printed interval holds the exact one", () => {
  assert.equal(interval(0.12349, 0.12451), "[0.1234, 0.1246]");
  assert.equal(interval(0.99999999999, 1), "[0.99999999999, 1]");
  assert.equal(interval(0.99996, 2), "[0.99996, 2]");
  assert.equal(interval(9.9996, 20), "[9.99, 20]");
  assert.equal(interval(-20, -9.9996), "[-20, -9.99]");
  assert.equal(interval(0, Infinity), "[0, ∞]");
  assert.equal(interval(-2.0001e-48, "inf"), "[-2.0001e-48, ∞]");
  for (let step = 1; step < 3000; step++) {
    const low = Math.sin(step) * 10 ** ((step % 41) - 20);
    const high = low + Math.abs(low) * 10 ** -(step % 15);
    const [from, to] = JSON.parse(interval(low, high));
    assert.ok(from <= low && high <= to, `${low}..${high}`);
  }
});

test("a probability near 1 shows its complement", () => {
  assert.equal(interval(0.9999999991701234, 0.9999999991701266), "[0.999999999170123, 0.999999999170127]");
  assert.equal(supported(0.999999999171, 0.9999999991709, 0.9999999991711), "0.999999999171");
  for (let step = 1; step < 3000; step++) {
    const complement = (1.5 + Math.sin(step)) * 10 ** -(4 + (step % 12));
    const [low, high] = [1 - complement, 1 - complement * (1 - 10 ** -(1 + (step % 7)))];
    const [from, to] = JSON.parse(interval(low, high));
    assert.ok(from <= low && high <= to, `${low}..${high}`);
    assert.ok(1 - from <= 1.02 * (1 - low) && 1 - to >= 0.98 * (1 - high), `${low}..${high}`);
  }
});

test("an estimate has no interval, and a confidence interval is called that", () => {
  const shown = (fields) => [rowInterval, guarantee].map((show) => show({ low: 0.25, high: 0.5, ...fields }));
  assert.deepEqual(shown({ guarantee: "proved" }), ["[0.25, 0.5]", "proved"]);
  assert.deepEqual(shown({ guarantee: "confidence", confidence: 0.99 }), ["[0.25, 0.5]", "99% confidence interval"]);
  assert.deepEqual(shown({ guarantee: "estimate" }), ["", "estimate, no error bound"]);
});

test("a value has only the digits that its enclosure supports", () => {
  assert.equal(supported(0.393469, 0.391, 0.396), "0.39");
  assert.equal(supported(0.3934693403, 0.39346934, 0.39346935), "0.393469");
  assert.equal(supported(0.5, 0, Infinity), "0.5");
});

test("a folded place has the tokens of all its colours", () => {
  const place = { name: "s", members: ["s_1", "s_2", "s_3"] };
  const shown = (marking) => [tokensOn, colours].map((show) => show(place, new Map(Object.entries(marking))));
  assert.deepEqual(shown({ s_1: 2, s_3: 1, serve_1: 5 }), [3, "2`1 ++ 1`3"]);
  assert.deepEqual(shown({ s_1: 2, s_2: 2, s_3: 2 }), [6, "2`all"]);
  assert.deepEqual(shown({}), [0, ""]);
});
