// The files that the extension writes.

import assert from "node:assert/strict";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { after, test } from "node:test";
import manifest from "../package.json" with { type: "json" };
import { fileName, replaceFile } from "../src/files.ts";
import { createModel, freeName, objection, STARTERS } from "../src/starters.ts";

const extension = path.join(import.meta.dirname, "..");
const scratch = fs.mkdtempSync(path.join(os.tmpdir(), "petrilens-"));
after(() => fs.rmSync(scratch, { recursive: true }));

function folderWith(files) {
  const folder = fs.mkdtempSync(path.join(scratch, "case-"));
  for (const [name, text] of Object.entries(files)) fs.writeFileSync(path.join(folder, name), text);
  return folder;
}

const contents = (folder) =>
  Object.fromEntries(fs.readdirSync(folder).map((name) => [name, fs.readFileSync(path.join(folder, name), "utf8")]));

test("a suggested name stays in its folder", () => {
  assert.equal(fileName(["pumps", "../../P=? [ F[0,1] größe > 0 ]"], "svg"), "pumps-P-F-0-1-größe-0.svg");
  assert.equal(fileName(["", "?"], "png"), "petrilens.png");
  assert.equal(fileName(["x".repeat(500)], "csv").length, 64);
});

test("a saved file replaces the old one, through a link and with its mode", async () => {
  const folder = folderWith({ "plot.svg": "old" });
  fs.chmodSync(`${folder}/plot.svg`, 0o640);
  fs.symlinkSync("plot.svg", `${folder}/link.svg`);
  await replaceFile(`${folder}/link.svg`, Buffer.from("new"));
  assert.deepEqual(contents(folder), { "link.svg": "new", "plot.svg": "new" });
  assert.equal(fs.statSync(`${folder}/plot.svg`).mode & 0o777, 0o640);
});

test("a save that fails half way leaves the old file and nothing else", async () => {
  const folder = folderWith({ "plot.svg": "old" });
  async function* halfWay() {
    yield "half";
    throw new Error("ENOSPC: no space left on device, write");
  }
  await assert.rejects(
    replaceFile(`${folder}/plot.svg`, halfWay()),
    /plot\.svg could not be written: no space left on device$/,
  );
  await assert.rejects(replaceFile(`${folder}/none/plot.svg`, Buffer.from("new")), /no such file or directory$/);
  assert.deepEqual(contents(folder), { "plot.svg": "old" });
});

test("each starter becomes a net and a property file under the chosen name", async () => {
  for (const { stem } of STARTERS) {
    const folder = folderWith({});
    await createModel(extension, stem, folder, "mine");
    const { "mine.andl": net, "mine.csrl": properties } = contents(folder);
    assert.match(net, /^spn \[mine\]/m);
    assert.match(properties, /^\/\/@ net mine\.andl$/m);
  }
});

test("a new model overwrites nothing, and leaves no half", async () => {
  const files = { "queue.csrl": "mine", "queue2.andl": "mine too" };
  const folder = folderWith(files);
  assert.equal(objection(folder, "queue"), "queue.csrl exists already");
  for (const name of ["", "../up", "a b", "a]"]) assert.match(objection(folder, name), /letters/);
  assert.equal(freeName(folder, "queue"), "queue3");
  await assert.rejects(
    createModel(extension, "queue", folder, "queue"),
    /queue\.csrl could not be written: file already exists/,
  );
  assert.deepEqual(contents(folder), files);
});

test("the walkthrough's pages and commands exist", () => {
  const commands = manifest.contributes.commands.map(({ command }) => command);
  for (const { description, media } of manifest.contributes.walkthroughs[0].steps) {
    assert.ok(fs.existsSync(path.join(extension, media.markdown)), media.markdown);
    assert.ok(commands.includes(/petrilens\.\w+/.exec(description)[0]), description);
  }
});
