// Asks where a table or a picture goes, and saves it.

import * as vscode from "vscode";
import { fileName, replaceFile } from "./files.ts";
import { baseName } from "./focus.ts";
import type { Save } from "./messages.ts";

/** Suggests a file beside `source`, named after it and after `what`. */
export async function saveAs(
  source: vscode.Uri,
  what: string,
  format: Save["format"],
  bytes: Uint8Array,
): Promise<void> {
  const folder =
    source.scheme === "file" ? vscode.Uri.joinPath(source, "..") : vscode.workspace.workspaceFolders?.[0]?.uri;
  const stem = baseName(source).replace(/\.[^.]*$/, "");
  const name = what ? fileName([stem, what], format) : `${stem}.${format}`;
  const target = await vscode.window.showSaveDialog({
    defaultUri: folder && vscode.Uri.joinPath(folder, name),
    filters: { [format.toUpperCase()]: [format] },
  });
  if (!target) return;
  // From a remote window, a file may go to the user's own machine, which only VS Code can reach.
  await (target.scheme === "file" ? replaceFile(target.fsPath, bytes) : vscode.workspace.fs.writeFile(target, bytes));
  vscode.window.setStatusBarMessage(`Saved ${baseName(target)}`, 4000);
}
