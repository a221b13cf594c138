// The extension's side of the results panel, and the export as CSV.

import * as vscode from "vscode";
import { baseName, type Focus } from "./focus.ts";
import type { Memory, ResultsAction, ResultsView, Spot } from "./messages.ts";
import type { Page } from "./panel.ts";
import type { Step } from "./protocol.ts";
import { saveAs } from "./save.ts";
import type { Server } from "./server.ts";

export class ResultsPage implements Page<ResultsView, ResultsAction> {
  readonly name = "results";
  readonly title = "Results";
  /** Where the next view scrolls to. */
  spot: Spot | undefined;

  constructor(
    private readonly server: Server,
    private readonly focus: Focus,
    private readonly play: (steps: Step[]) => void,
  ) {}

  async view(): Promise<ResultsView> {
    const [file, spot] = [this.focus.file, this.spot];
    this.spot = undefined;
    return { file: baseName(file), uri: file.toString(), results: await this.server.ask("results", file, {}), spot };
  }

  async act(action: ResultsAction): Promise<void> {
    switch (action.type) {
      case "reveal":
        return this.focus.reveal(action.uri, { start: action.range.start, end: action.range.start });
      case "open":
        return this.focus.reveal(action.uri);
      case "run":
      case "cancel":
        return this.server.execute(action.type, action.uri, action.range.start);
      case "sensitivity":
        this.spot = { uri: action.uri, line: action.range.start.line };
        return this.server.execute("sensitivity", action.uri, action.range.start);
      case "overview":
        this.spot = "overview";
        return this.server.execute("overview", action.uri);
      case "stop":
        return this.server.execute("cancel", action.uri);
      case "runAll":
        return this.server.execute("runAll", this.focus.file.toString());
      case "export":
        // The panel must go on while the dialog is open.
        void vscode.commands.executeCommand("petrilens.exportCsv");
        return;
      case "play":
        this.focus.values = vscode.Uri.parse(action.uri);
        this.play(action.steps);
    }
  }

  memory(): Memory {
    return { file: this.focus.file.toString() };
  }

  restore({ file }: Memory): void {
    this.focus.restore(file);
  }

  /** From a property file, it goes to the net. */
  async startOverview(): Promise<void> {
    const { net } = await this.server.ask("results", this.focus.file, { brief: true });
    if (!net) throw new Error(`${baseName(this.focus.file)} has no net`);
    await this.focus.reveal(net);
    await this.act({ type: "overview", uri: net });
  }

  async exportCsv(): Promise<void> {
    const file = this.focus.file;
    const csv = await this.server.ask("csv", file, {});
    if (!csv.trim().includes("\n"))
      throw new Error(`${baseName(file)} has no current results to export; run its properties first`);
    await saveAs(file, "", "csv", Buffer.from(csv));
  }
}
