// The dialogs of "New Model".

import path from "node:path";
import * as vscode from "vscode";
import { createModel, freeName, objection, STARTERS } from "./starters.ts";

/** That of the active file if it lies in the workspace, else the workspace's, else one that the user picks. */
async function chooseFolder(): Promise<string | undefined> {
  const active = vscode.window.activeTextEditor?.document.uri;
  if (active?.scheme === "file" && vscode.workspace.getWorkspaceFolder(active)) return path.dirname(active.fsPath);
  const root = vscode.workspace.workspaceFolders?.find(({ uri }) => uri.scheme === "file");
  if (root) return root.uri.fsPath;
  const options = { canSelectFiles: false, canSelectFolders: true, title: "The folder for the new model" };
  return (await vscode.window.showOpenDialog(options))?.[0]?.fsPath;
}

/** Leaves the net active, with its first rate selected. Gives its file, unless the user gave up. */
export async function newModel(extension: string, showResults: () => void): Promise<vscode.Uri | undefined> {
  const starter = await vscode.window.showQuickPick(STARTERS, { title: "New Model", placeHolder: "Start from" });
  const folder = starter && (await chooseFolder());
  if (!starter || !folder) return;
  const name = await vscode.window.showInputBox({
    title: "New Model",
    prompt: `The name of the net and its property file, in ${folder}`,
    value: freeName(folder, starter.stem),
    validateInput: (text) => objection(folder, text),
  });
  if (!name) return;
  const [net = "", properties = ""] = await createModel(extension, starter.stem, folder, name);
  const { viewColumn } = await vscode.window.showTextDocument(vscode.Uri.file(properties), { preview: false });
  // A panel that comes to the front takes the keyboard, so the net comes last.
  showResults();
  const document = await vscode.workspace.openTextDocument(vscode.Uri.file(net));
  const rate = /(?<=double \w+ = )[\d.]+/.exec(document.getText());
  const selection = rate
    ? new vscode.Range(document.positionAt(rate.index), document.positionAt(rate.index + rate[0].length))
    : undefined;
  await vscode.window.showTextDocument(document, { viewColumn, preview: false, selection });
  return document.uri;
}
