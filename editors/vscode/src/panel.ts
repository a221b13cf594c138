// A webview beside the editor that shows a view, computed anew when something changes.

import { setTimeout as pause } from "node:timers/promises";
import * as vscode from "vscode";
import type { Memory, Plea, Update } from "./messages.ts";
import { saveAs } from "./save.ts";
import { complain, reason } from "./server.ts";

const PAUSE_MS = 120;

export interface Page<View, Action> {
  /** The stem of its script in dist/. */
  name: string;
  title: string;
  view(): Promise<View>;
  act(action: Action): Promise<unknown>;
  memory(): Memory;
  /** Takes up what `memory` gave before the window was reloaded. */
  restore(memory: Memory): void;
}

export class Panel<View, Action extends { type: string }> implements vscode.WebviewPanelSerializer {
  private panel: vscode.WebviewPanel | undefined;
  private queue = Promise.resolve();
  private isDue = false;
  private readonly files: vscode.Uri;
  readonly viewType: string;

  constructor(
    extension: vscode.Uri,
    private readonly page: Page<View, Action>,
  ) {
    this.files = vscode.Uri.joinPath(extension, "dist");
    this.viewType = `petrilens.${page.name}`;
  }

  get column(): vscode.ViewColumn | undefined {
    return this.panel?.viewColumn;
  }

  show(column = vscode.ViewColumn.Beside): void {
    if (this.panel) {
      this.panel.reveal(undefined, true);
      this.refresh();
      return;
    }
    // After a reload, a hidden tab of ours is not brought to life until it is shown.
    const dormant = vscode.window.tabGroups.all
      .flatMap((group) => group.tabs)
      .filter(({ input }) => input instanceof vscode.TabInputWebview && input.viewType.endsWith(this.viewType));
    const where = { viewColumn: dormant[0]?.group.viewColumn ?? column, preserveFocus: true };
    const options = { enableFindWidget: true, retainContextWhenHidden: true };
    this.fill(vscode.window.createWebviewPanel(this.viewType, this.page.title, where, options));
    if (dormant.length > 0) void vscode.window.tabGroups.close(dormant, true);
  }

  deserializeWebviewPanel(panel: vscode.WebviewPanel, state: { memory?: Memory } | undefined): Promise<void> {
    if (this.panel) panel.dispose();
    else {
      if (state?.memory) this.page.restore(state.memory);
      this.fill(panel);
    }
    return Promise.resolve();
  }

  /** Calls that come in a burst give one update. */
  refresh(): void {
    if (this.isDue || !this.panel?.visible) return;
    this.isDue = true;
    void pause(PAUSE_MS).then(() => {
      this.enqueue(() => {
        this.isDue = false;
        return this.update();
      });
    });
  }

  act(action: Action): void {
    this.enqueue(() => this.page.act(action).then(() => this.update()));
  }

  private fill(panel: vscode.WebviewPanel): void {
    const { webview } = panel;
    const { name, title } = this.page;
    const link = (file: string): string => webview.asWebviewUri(vscode.Uri.joinPath(this.files, file)).toString();
    const nonce = crypto.randomUUID();
    webview.options = { enableScripts: true, localResourceRoots: [this.files] };
    // A picture becomes a PNG by way of a data URL.
    webview.html = `<!DOCTYPE html>
      <html lang="en">
        <head>
          <meta charset="utf-8">
          <meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src ${webview.cspSource}; script-src 'nonce-${nonce}'">
          <title>${title}</title>
          <link rel="stylesheet" href="${link("style.css")}">
        </head>
        <body class="${name}-page"><script nonce="${nonce}" src="${link(`${name}.js`)}"></script></body>
      </html>`;
    webview.onDidReceiveMessage((message: Action | Plea) => this.receive(message));
    panel.onDidChangeViewState(() => this.refresh());
    panel.onDidDispose(() => (this.panel = undefined));
    this.panel = panel;
  }

  /** The panel goes on while a dialog is open. */
  private receive(message: Action | Plea): void {
    const plea = message as Plea;
    if (plea.type === "ready") this.refresh();
    else if (plea.type === "complain") complain(plea.message);
    else if (message.type === "save") {
      const bytes = Buffer.from(plea.content, plea.format === "png" ? "base64" : "utf8");
      saveAs(vscode.Uri.parse(this.page.memory().file), plea.name, plea.format, bytes).catch(complain);
    } else this.act(message as Action);
  }

  /** One job at a time, so that an old view never overtakes a newer one. */
  private enqueue(job: () => Promise<void>): void {
    this.queue = this.queue.then(job).catch(complain);
  }

  private async update(): Promise<void> {
    let update: Update<View>;
    try {
      update = { view: await this.page.view(), memory: this.page.memory() };
    } catch (error) {
      update = { notice: reason(error) };
    }
    void this.panel?.webview.postMessage(update);
  }
}
