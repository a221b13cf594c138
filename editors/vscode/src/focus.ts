// Knows which file the panels and commands are about, also while a panel has the keyboard.

import * as vscode from "vscode";
import type { Position, Range } from "./protocol.ts";
import { LANGUAGES, SCHEMES, type Server } from "./server.ts";

export function isOurs(document: vscode.TextDocument): boolean {
  return LANGUAGES.includes(document.languageId) && SCHEMES.includes(document.uri.scheme);
}

export function baseName(file: vscode.Uri): string {
  return file.path.slice(file.path.lastIndexOf("/") + 1);
}

export class Focus implements vscode.Disposable {
  /** The open files that were active, the latest first. */
  private recent: vscode.TextDocument[] = [];
  private column = vscode.ViewColumn.One;
  private readonly changed = new vscode.EventEmitter<"file" | "cursor">();
  private readonly listeners: vscode.Disposable;
  readonly onChange = this.changed.event;
  cursor: Position = { line: 0, character: 0 };

  constructor(private readonly server: Server) {
    this.listeners = vscode.Disposable.from(
      vscode.window.onDidChangeActiveTextEditor(() => this.follow()),
      vscode.window.onDidChangeTextEditorSelection(() => this.follow()),
      // A change of language closes and opens the document.
      vscode.workspace.onDidOpenTextDocument(() => this.follow()),
      vscode.workspace.onDidCloseTextDocument((closed) => {
        this.recent = this.recent.filter((document) => document !== closed);
        this.changed.fire("file");
      }),
    );
    this.follow();
  }

  dispose(): void {
    this.listeners.dispose();
  }

  get file(): vscode.Uri {
    if (!this.recent[0]) throw new Error("open a net or a property file");
    return this.recent[0].uri;
  }

  /** The active file; but while a net is being edited, the property file of it that was active last. */
  async subject(): Promise<vscode.Uri> {
    const file = this.file;
    if (this.recent[0]?.languageId === "csrl") return file;
    const candidates = new Set([...this.recent, ...vscode.workspace.textDocuments.filter(isOurs)]);
    for (const { uri } of [...candidates].filter((document) => document.languageId === "csrl")) {
      const results = await this.server.ask("results", uri, { brief: true }).catch(() => null);
      if (results?.net && vscode.Uri.parse(results.net).toString() === file.toString()) return uri;
    }
    return file;
  }

  /** Shows the text where it is visible already, else in the column last typed in, so that no panel is covered. */
  async reveal(uri: string, { start, end }: Range): Promise<void> {
    const file = vscode.Uri.parse(uri);
    const visible = vscode.window.visibleTextEditors.find(
      (editor) => editor.document.uri.toString() === file.toString(),
    );
    const selection = new vscode.Range(start.line, start.character, end.line, end.character);
    await vscode.window.showTextDocument(file, {
      viewColumn: visible?.viewColumn ?? this.column,
      selection,
      preview: false,
    });
  }

  private follow(): void {
    const editor = vscode.window.activeTextEditor;
    if (!editor || !isOurs(editor.document)) return;
    const { document, selection, viewColumn } = editor;
    const isNew = document !== this.recent[0];
    this.recent = [document, ...this.recent.filter((other) => other !== document)];
    this.cursor = { line: selection.start.line, character: selection.start.character };
    this.column = viewColumn ?? this.column;
    this.changed.fire(isNew ? "file" : "cursor");
  }
}
