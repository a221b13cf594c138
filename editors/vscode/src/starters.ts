// The models that "New Model" starts from, in walkthrough/models, and the files that it makes of them.

import fs from "node:fs";
import path from "node:path";
import { createFiles } from "./files.ts";

export const STARTERS = [
  { stem: "machines", label: "Machines that fail", detail: "Reliability, availability and the mean time to failure" },
  { stem: "queue", label: "A queue", detail: "Its length, its losses and the response time" },
  { stem: "epidemic", label: "An epidemic", detail: "The course of an outbreak and its final size" },
];

const EXTENSIONS = [".andl", ".csrl"];

/** Why a model cannot have this name in this folder, if it cannot. */
export function objection(folder: string, name: string): string | undefined {
  if (!/^[\p{L}\p{N}_][\p{L}\p{N}_-]{0,59}$/u.test(name)) return "Use up to 60 letters, digits, - and _";
  const taken = EXTENSIONS.map((extension) => name + extension).find((file) =>
    fs.lstatSync(path.join(folder, file), { throwIfNoEntry: false }),
  );
  return taken && `${taken} exists already`;
}

export function freeName(folder: string, stem: string): string {
  let name = stem;
  for (let count = 2; objection(folder, name); count++) name = `${stem}${count}`;
  return name;
}

/** Gives the paths of the net and of its property file. */
export async function createModel(extension: string, stem: string, folder: string, name: string): Promise<string[]> {
  const files = EXTENSIONS.map((ending): [string, string] => {
    const text = fs.readFileSync(path.join(extension, "walkthrough", "models", stem + ending), "utf8");
    const named = text.replace(`spn [${stem}]`, `spn [${name}]`).replace(`net ${stem}.andl`, `net ${name}.andl`);
    return [path.join(folder, name + ending), named];
  });
  await createFiles(files);
  return files.map(([file]) => file);
}
