// The extension's side of the results panel, and the export as CSV.

import * as vscode from "vscode";
import { baseName, type Focus } from "./focus.ts";
import type { ResultsAction, ResultsView } from "./messages.ts";
import type { Page } from "./panel.ts";
import type { Step } from "./protocol.ts";
import type { Server } from "./server.ts";

export class ResultsPage implements Page<ResultsView, ResultsAction> {
  readonly name = "results";
  readonly title = "Results";

  constructor(
    private readonly server: Server,
    private readonly focus: Focus,
    private readonly play: (steps: Step[]) => void,
  ) {}

  async view(): Promise<ResultsView> {
    const file = await this.focus.subject();
    return { file: baseName(file), uri: file.toString(), results: await this.server.ask("results", file, {}) };
  }

  async act(action: ResultsAction): Promise<void> {
    switch (action.type) {
      case "reveal":
        return this.focus.reveal(action.uri, { start: action.range.start, end: action.range.start });
      case "run":
      case "cancel":
        return this.server.execute(action.type, action.uri, action.range.start);
      case "runAll":
        return this.server.execute("runAll", (await this.focus.subject()).toString());
      case "export":
        // The panel must go on while the dialog is open.
        void vscode.commands.executeCommand("petrilens.exportCsv");
        return;
      case "play":
        this.play(action.steps);
    }
  }

  async exportCsv(): Promise<void> {
    const file = await this.focus.subject();
    const csv = await this.server.ask("csv", file, {});
    if (!csv.trim().includes("\n"))
      throw new Error(`${baseName(file)} has no current results to export; run its properties first`);
    const defaultUri =
      file.scheme === "file" ? file.with({ path: file.path.replace(/(\.[^./]*)?$/, ".csv") }) : undefined;
    const target = await vscode.window.showSaveDialog({ defaultUri, filters: { CSV: ["csv"] } });
    if (target) await vscode.workspace.fs.writeFile(target, Buffer.from(csv));
  }
}
