// A webview beside the editor that shows a view, computed anew when something changes.

import { setTimeout as pause } from "node:timers/promises";
import * as vscode from "vscode";
import type { Notice } from "./messages.ts";
import { reason } from "./server.ts";

const PAUSE_MS = 120;

export interface Page<View, Action> {
  /** The stem of its script in dist/. */
  name: string;
  title: string;
  view(): Promise<View>;
  act(action: Action): Promise<unknown>;
}

export class Panel<View, Action> {
  private panel: vscode.WebviewPanel | undefined;
  private queue = Promise.resolve();
  private isDue = false;

  constructor(
    private readonly extension: vscode.Uri,
    private readonly page: Page<View, Action>,
  ) {}

  get column(): vscode.ViewColumn | undefined {
    return this.panel?.viewColumn;
  }

  show(column = vscode.ViewColumn.Beside): void {
    if (this.panel) {
      this.panel.reveal(undefined, true);
      return;
    }
    const files = vscode.Uri.joinPath(this.extension, "dist");
    const { name, title } = this.page;
    const options = {
      enableScripts: true,
      enableFindWidget: true,
      retainContextWhenHidden: true,
      localResourceRoots: [files],
    };
    const panel = vscode.window.createWebviewPanel(
      `petrilens.${name}`,
      title,
      { viewColumn: column, preserveFocus: true },
      options,
    );
    const { webview } = panel;
    const link = (file: string): string => webview.asWebviewUri(vscode.Uri.joinPath(files, file)).toString();
    const nonce = crypto.randomUUID();
    webview.html = `<!DOCTYPE html>
      <html lang="en">
        <head>
          <meta charset="utf-8">
          <meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src ${webview.cspSource}; script-src 'nonce-${nonce}'">
          <title>${title}</title>
          <link rel="stylesheet" href="${link("style.css")}">
        </head>
        <body class="${name}-page"><script nonce="${nonce}" src="${link(`${name}.js`)}"></script></body>
      </html>`;
    webview.onDidReceiveMessage((message: Action | "ready") => {
      if (message === "ready") this.refresh();
      else this.act(message);
    });
    panel.onDidChangeViewState(() => this.refresh());
    panel.onDidDispose(() => (this.panel = undefined));
    this.panel = panel;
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

  /** One job at a time, so that an old view never overtakes a newer one. */
  private enqueue(job: () => Promise<void>): void {
    this.queue = this.queue
      .then(job)
      .catch((error: unknown) => void vscode.window.showErrorMessage(`petrilens: ${reason(error)}`));
  }

  private async update(): Promise<void> {
    const view = await this.page.view().catch((error: unknown): Notice => ({ notice: reason(error) }));
    void this.panel?.webview.postMessage(view);
  }
}
