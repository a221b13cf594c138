// The extension's side of the net panel: which part of which net is drawn, and the game on it.

import * as vscode from "vscode";
import { baseName, type Focus, isSame } from "./focus.ts";
import { Game, type Referee } from "./game.ts";
import { Layouter } from "./layout.ts";
import { members } from "./members.ts";
import type { Look, Memory, NetAction, NetView } from "./messages.ts";
import type { Page } from "./panel.ts";
import type { Net, Position, Step } from "./protocol.ts";
import { type Server, settings } from "./server.ts";

type Action = NetAction | { type: "load"; steps: Step[] };

interface NetMemory extends Memory {
  values?: string;
  look?: Look;
  centre?: string;
}

function cursorKey(file: vscode.Uri, { line, character }: Position): string {
  return `${file.toString()}:${line}:${character}`;
}

export class NetPage implements Page<NetView, Action> {
  readonly name = "net";
  readonly title = "Net";
  private readonly layouter = new Layouter();
  private game = new Game("");
  private look: Look = { folded: true, depth: 0, rates: true, arrangement: null };
  private sought = "";
  /** The node that the cursor, the search or the game was on last. */
  private centre: string | undefined;
  private lastCursor = "";

  constructor(
    private readonly server: Server,
    private readonly focus: Focus,
  ) {}

  async view(): Promise<NetView> {
    const [file, position] = [this.focus.file, this.focus.cursor];
    const { look, sought } = this;
    const cursor = cursorKey(file, position);
    if (cursor !== this.lastCursor) {
      const { centre } = await this.server.ask("net", file, { position, limit: 1, folded: look.folded });
      [this.centre, this.lastCursor] = [centre ?? this.centre, cursor];
    }
    const subject = await this.subject();
    const net = await this.net(subject);
    const [layout, game] = await Promise.all([this.layouter.layOut(net, look), this.game.view(this.referee(subject))]);
    return { net, layout, game, look, sought, valuesOf: isSame(subject, file) ? null : baseName(subject) };
  }

  async act(action: Action): Promise<void> {
    switch (action.type) {
      case "reveal":
        await this.focus.reveal(action.uri, action.range);
        // The cursor alone cannot tell the colours of a node apart.
        [this.centre, this.lastCursor] = [action.node, cursorKey(this.focus.file, action.range.start)];
        return;
      case "look":
        this.look = { ...this.look, ...action.look };
        return;
      case "find":
        this.sought = action.text;
        return;
      case "centre":
        [this.centre, this.sought] = [action.node, ""];
        return;
    }
    const subject = await this.subject();
    const drawn = await this.net(subject);
    if (action.type === "fire") await this.game.fire(this.referee(subject), action.transition);
    else if (action.type === "go") this.game.go(action.at);
    else this.game.load(action.type === "load" ? action.steps : []);
    const next = this.game.focus;
    if (next && !drawn.transitions.some((transition) => members(transition).includes(next))) this.centre = next;
  }

  memory(): NetMemory {
    const { focus, look, centre } = this;
    return { file: focus.file.toString(), values: focus.values?.toString(), look, centre };
  }

  restore({ file, values, look, centre }: NetMemory): void {
    this.focus.restore(file);
    if (values) this.focus.values ??= vscode.Uri.parse(values);
    [this.look, this.centre] = [{ ...this.look, ...look }, centre];
  }

  /** The active file; but for a net, the file that gives it values, if that is one of its own. */
  private async subject(): Promise<vscode.Uri> {
    const { file, values } = this.focus;
    if (!values || isSame(values, file)) return file;
    const results = await this.server.ask("results", values, { brief: true }).catch(() => null);
    return results?.net && isSame(vscode.Uri.parse(results.net), file) ? values : file;
  }

  /** A game ends when its net changes. */
  private async net(subject: vscode.Uri): Promise<Net> {
    const { folded, depth } = this.look;
    const ask = (): Promise<Net> =>
      this.server.ask("net", subject, {
        around: this.centre,
        limit: settings().get("net.maxNodes", 100),
        depth: depth || undefined,
        folded,
        find: this.sought || undefined,
      });
    let net = await ask();
    // A neighbourhood needs a centre.
    if (depth > 0 && net.centre === null && net.places[0]) {
      this.centre = net.places[0].name;
      net = await ask();
    }
    if (net.key !== this.game.key) this.game = new Game(net.key);
    return net;
  }

  private referee(subject: vscode.Uri): Referee {
    return (move) => this.server.ask("fire", subject, move);
  }
}
