// The history of a token game. The server knows the rules.

import type { GameView } from "./messages.ts";
import type { Requests, Step, Turn } from "./protocol.ts";
import { reason } from "./server.ts";

export type Referee = (move: Requests["fire"][0]) => Promise<Turn>;

export class Game {
  /** The markings after the initial one. */
  private steps: Step[] = [];
  private at = 0;

  /** `key` is that of the net. */
  constructor(readonly key: string) {}

  async view(referee: Referee): Promise<GameView> {
    const marking = this.steps[this.at - 1]?.marking;
    const history = { firings: this.steps.map((step) => step.transition ?? ""), at: this.at };
    try {
      const turn = await referee({ marking });
      return { ...history, marking: turn.marking, turn, problem: null };
    } catch (error) {
      return { ...history, marking: marking ?? null, turn: null, problem: reason(error) };
    }
  }

  /** The steps ahead stay if this is the first of them. */
  async fire(referee: Referee, transition: string): Promise<void> {
    if (this.steps[this.at]?.transition !== transition) {
      const { marking } = await referee({ marking: this.steps[this.at - 1]?.marking, transition });
      this.steps = [...this.steps.slice(0, this.at), { transition, marking }];
    }
    this.at += 1;
  }

  go(at: number): void {
    this.at = Math.max(0, Math.min(at, this.steps.length));
  }

  load(trace: Step[]): void {
    this.steps = trace.slice(1);
    this.at = 0;
  }

  /** The transition that the history fires next, else the one that it fired last. */
  get focus(): string | undefined {
    return (this.steps[this.at] ?? this.steps.at(-1))?.transition ?? undefined;
  }
}
