// Finds a server that runs: the one in the settings, else the bundled one, else one on PATH.

import { execFile } from "node:child_process";
import { homedir } from "node:os";
import path from "node:path";
import { promisify } from "node:util";

const BINARY = process.platform === "win32" ? "petrilens.exe" : "petrilens";

export interface Whereabouts {
  setting: string;
  /** Where a relative setting starts. An untrusted workspace has none, or it could supply the binary. */
  folder: string | undefined;
  extension: string;
  searchPath: string;
}

export interface Located {
  binary: string | undefined;
  /** Each place that was tried in vain, with the reason. */
  tried: string[];
}

/** Why the file is no server, or null if it is one. */
async function fault(binary: string): Promise<string | null> {
  try {
    const { stdout } = await promisify(execFile)(binary, ["--version"], { timeout: 20_000 });
    return stdout.startsWith("petrilens") ? null : "is another program";
  } catch (error) {
    const { code, stderr } = error as { code?: unknown; stderr?: string };
    if (code === "ENOENT" || code === "ENOTDIR") return "does not exist";
    return code === "EACCES" ? "is not executable" : `does not run (${stderr?.trim().split("\n")[0] || String(code)})`;
  }
}

export async function locate({ setting, folder, extension, searchPath }: Whereabouts): Promise<Located> {
  const tried: string[] = [];
  const candidates: [source: string, binary: string][] = [];
  if (setting) {
    const given = setting.replace(/^~(?=[/\\])/, homedir);
    if (path.isAbsolute(given) || folder)
      candidates.push(["the setting petrilens.server.path", path.resolve(folder ?? "", given)]);
    else tried.push(`the setting petrilens.server.path: ${given} is relative, which needs a trusted workspace folder`);
  }
  candidates.push(["the bundled server", path.join(extension, "server", BINARY)]);
  for (const [source, binary] of candidates) {
    const reason = await fault(binary);
    if (!reason) return { binary, tried };
    tried.push(`${source}: ${binary} ${reason}`);
  }
  const folders = searchPath.split(path.delimiter).filter((entry) => path.isAbsolute(entry));
  for (const binary of folders.map((entry) => path.join(entry, BINARY))) {
    if (!(await fault(binary))) return { binary, tried };
  }
  return { binary: undefined, tried: [...tried, `PATH: no working ${BINARY} in ${folders.join(path.delimiter)}`] };
}
