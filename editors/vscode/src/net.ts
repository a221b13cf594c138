// The extension's side of the net panel: which part of which net is drawn, and the game on it.

import type * as vscode from "vscode";
import { baseName, type Focus } from "./focus.ts";
import { Game, type Referee } from "./game.ts";
import { Layouter } from "./layout.ts";
import type { NetAction, NetView } from "./messages.ts";
import type { Page } from "./panel.ts";
import type { Net, Position, Step } from "./protocol.ts";
import { type Server, settings } from "./server.ts";

type Action = NetAction | { type: "load"; steps: Step[] };

function cursorKey(file: vscode.Uri, { line, character }: Position): string {
  return `${file.toString()}:${line}:${character}`;
}

export class NetPage implements Page<NetView, Action> {
  readonly name = "net";
  readonly title = "Net";
  private readonly layouter = new Layouter();
  private game = new Game("");
  /** The node that the cursor or the game was on last. */
  private centre: string | undefined;
  private lastCursor = "";

  constructor(
    private readonly server: Server,
    private readonly focus: Focus,
  ) {}

  async view(): Promise<NetView> {
    const [file, position] = [this.focus.file, this.focus.cursor];
    const cursor = cursorKey(file, position);
    if (cursor !== this.lastCursor) {
      this.centre = (await this.server.ask("net", file, { position, limit: 1 })).centre ?? this.centre;
      this.lastCursor = cursor;
    }
    const subject = await this.focus.subject();
    const net = await this.net(subject);
    const [layout, game] = await Promise.all([this.layouter.layOut(net), this.game.view(this.referee(subject))]);
    return { net, layout, game, valuesOf: subject === file ? null : baseName(subject) };
  }

  async act(action: Action): Promise<void> {
    if (action.type === "reveal") {
      await this.focus.reveal(action.uri, action.range);
      // The cursor alone cannot tell the colours of a node apart.
      [this.centre, this.lastCursor] = [action.node, cursorKey(this.focus.file, action.range.start)];
      return;
    }
    const subject = await this.focus.subject();
    const drawn = await this.net(subject);
    if (action.type === "fire") await this.game.fire(this.referee(subject), action.transition);
    else if (action.type === "go") this.game.go(action.at);
    else this.game.load(action.type === "load" ? action.steps : []);
    const next = this.game.focus;
    if (next && !drawn.transitions.some(({ name }) => name === next)) this.centre = next;
  }

  /** A game ends when its net changes. */
  private async net(subject: vscode.Uri): Promise<Net> {
    const net = await this.server.ask("net", subject, {
      around: this.centre,
      limit: settings().get("net.maxNodes", 100),
    });
    if (net.key !== this.game.key) this.game = new Game(net.key);
    return net;
  }

  private referee(subject: vscode.Uri): Referee {
    return (move) => this.server.ask("fire", subject, move);
  }
}
