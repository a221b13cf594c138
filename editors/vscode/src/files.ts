// Writes files whole or not at all.

import fs from "node:fs/promises";
import path from "node:path";

const LONGEST_NAME = 60;

/** A file's name, without a folder, made of any text. */
export function fileName(parts: string[], extension: string): string {
  const words = parts.join(" ").match(/[\p{L}\p{N}_]+/gu) ?? ["petrilens"];
  return `${Array.from(words.join("-")).slice(0, LONGEST_NAME).join("")}.${extension}`;
}

/** A file that is there keeps its mode, and a link to it stays a link. */
export async function replaceFile(file: string, bytes: Uint8Array): Promise<void> {
  const target = await fs.realpath(file).catch(() => file);
  const old = await fs.stat(target).catch(() => undefined);
  const draft = path.join(path.dirname(target), `.petrilens-${crypto.randomUUID()}.tmp`);
  try {
    if (old) await fs.access(target, fs.constants.W_OK);
    await fs.writeFile(draft, bytes, { flag: "wx", flush: true });
    if (old) await fs.chmod(draft, old.mode);
    await fs.rename(draft, target);
  } catch (cause) {
    await fs.rm(draft, { force: true }).catch(() => undefined);
    throw failure(file, cause);
  }
}

/** Makes all of the files or none, and touches none that is there. */
export async function createFiles(files: [file: string, text: string][]): Promise<void> {
  const made: string[] = [];
  for (const [file, text] of files) {
    try {
      const handle = await fs.open(file, "wx");
      made.push(file);
      await handle.writeFile(text).finally(() => handle.close());
    } catch (cause) {
      await Promise.all(made.map((own) => fs.rm(own, { force: true })));
      throw failure(file, cause);
    }
  }
}

/** Node's message starts with a code, and ends with the call and its path, which may be the draft's. */
function failure(file: string, cause: unknown): Error {
  const { message } = cause as Error;
  return new Error(`${file} could not be written: ${/^E\w+: ([^,]+)/.exec(message)?.[1] ?? message}`, { cause });
}
