// Wires the server, the panels and the commands together.

import * as vscode from "vscode";
import { Focus } from "./focus.ts";
import { NetPage } from "./net.ts";
import { Panel } from "./panel.ts";
import { ResultsPage } from "./results.ts";
import { reason, Server } from "./server.ts";
import { statusItem } from "./status.ts";

let started: Server | undefined;

export function activate({ extensionPath, extensionUri, subscriptions }: vscode.ExtensionContext): void {
  const server = (started = new Server(extensionPath));
  const focus = new Focus(server);
  const net = new Panel(extensionUri, new NetPage(server, focus));
  const resultsPage = new ResultsPage(server, focus, (steps) => {
    net.show(results.column);
    net.act({ type: "load", steps });
  });
  const results = new Panel(extensionUri, resultsPage);

  const commands: Record<string, () => unknown> = {
    runAtCursor: () => server.execute("run", focus.file.toString(), focus.cursor),
    runFile: () => resultsPage.act({ type: "runAll" }),
    cancelAll: () => server.execute("cancel"),
    restart: () => server.restart(),
    showResults: () => results.show(),
    showNet: () => net.show(),
    exportCsv: () => resultsPage.exportCsv(),
  };
  for (const [name, run] of Object.entries(commands)) {
    const guarded = async (): Promise<void> => {
      try {
        await run();
      } catch (error) {
        void vscode.window.showErrorMessage(`petrilens: ${reason(error)}`);
      }
    };
    subscriptions.push(vscode.commands.registerCommand(`petrilens.${name}`, guarded));
  }

  const refresh = (): void => {
    results.refresh();
    net.refresh();
  };
  subscriptions.push(
    focus,
    statusItem(server),
    server.onChange(refresh),
    focus.onChange((what) => (what === "file" ? refresh() : net.refresh())),
    vscode.workspace.onDidChangeConfiguration((event) => server.reconfigure(event)),
  );
  void server.restart();
}

export async function deactivate(): Promise<void> {
  await started?.stop();
}
