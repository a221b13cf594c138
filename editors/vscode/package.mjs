// Bundles the extension and packs it with a server. Usage: node package.mjs BINARY OUTPUT.vsix

import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { createVSIX } from "@vscode/vsce";
import { build } from "esbuild";

const here = import.meta.dirname;
const root = path.join(here, "../..");
const [binary, output] = process.argv.slice(2).map((file) => path.resolve(file));
const stage = fs.mkdtempSync(path.join(os.tmpdir(), "petrilens-vsix-"));
const copy = (from, to) => fs.cpSync(from, path.join(stage, to), { recursive: true, dereference: true });

/** The licences of the packages that went into the bundles. */
function notices(bundles) {
  const inputs = bundles.flatMap(({ metafile }) => Object.keys(metafile.inputs));
  const folders = new Set(inputs.flatMap((input) => input.match(/^.*node_modules\/(@[^/]+\/)?[^/]+/)?.[0] ?? []));
  const entries = [...folders].sort().map((folder) => {
    const read = (file) => fs.readFileSync(path.join(here, folder, file), "utf8");
    const { name, version, license } = JSON.parse(read("package.json"));
    const texts = fs.readdirSync(path.join(here, folder)).filter((file) => /^licen[cs]e/i.test(file));
    return [`${name} ${version} (${license})`, ...texts.map(read)].join("\n\n");
  });
  const inside = "@viz-js/viz contains Graphviz (Eclipse Public License; source at graphviz.org) and Expat (MIT).";
  return [inside, ...entries].join("\n\n----\n\n");
}

try {
  const common = { absWorkingDir: here, outdir: path.join(stage, "dist"), bundle: true, minify: true, metafile: true };
  const bundles = await Promise.all([
    build({
      ...common,
      entryPoints: ["src/extension.ts", "src/graphviz.ts"],
      platform: "node",
      target: "node20",
      external: ["vscode"],
    }),
    build({
      ...common,
      entryPoints: ["webview/results.ts", "webview/net.ts", "webview/style.css"],
      target: "chrome122",
    }),
  ]);
  fs.writeFileSync(path.join(stage, "THIRD-PARTY.txt"), notices(bundles));
  for (const file of ["package.json", "README.md", "languages"]) copy(path.join(here, file), file);
  copy(path.join(root, "LICENSE"), "LICENSE");
  for (const name of ["andl", "csrl", "common"].map((stem) => `syntaxes/${stem}.tmLanguage.json`))
    copy(path.join(root, name), name);
  copy(binary, process.platform === "win32" ? "server/petrilens.exe" : "server/petrilens");
  fs.writeFileSync(path.join(stage, ".vscodeignore"), "");
  const target = `${process.platform}-${process.arch}`;
  await createVSIX({ cwd: stage, packagePath: output, target, dependencies: false, allowMissingRepository: true });
} finally {
  fs.rmSync(stage, { recursive: true });
}
