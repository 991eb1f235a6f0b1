import type { ToolUse } from '../../host/requests.js';

interface BegunCall extends ToolUse {
  args: unknown;
  turn: number;
  at: number;
  /** A hook answered in the tool's place. */
  isAnswered: boolean;
}

/** Remembers how each tool call of a session began, for the hooks that run after it. */
export class CallFacts {
  /** How many responses of the model have come before this one, since the last message. */
  turn = 0;
  /** The tools to which `before_turn` has narrowed the last request, if it has. */
  onlyTools?: string[];
  /** Whether the model has called a tool since its last request. A request that is tried again is no new turn. */
  #hasCalled = false;
  readonly #begun = new Map<string, BegunCall>();

  noteMessage(): void {
    this.turn = 0;
    this.#hasCalled = false;
  }

  noteRequest(): void {
    this.onlyTools = undefined;
    if (this.#hasCalled) this.turn++;
    this.#hasCalled = false;
  }

  begin({ tool, callID }: ToolUse, args: unknown, isAnswered: boolean): void {
    this.#hasCalled = true;
    this.#begun.set(`${tool} ${callID}`, { tool, callID, args, turn: this.turn, at: performance.now(), isAnswered });
  }

  /** Gives the running call with this id. `evolve_tool_invoke` shares its id with the call that it makes, which comes first. */
  find(callID: string | undefined): BegunCall | undefined {
    return [...this.#begun.values()].findLast((call) => call.callID === callID);
  }

  /** Gives how a call began, or `undefined` if it has ended before or never began. */
  end({ tool, callID }: ToolUse): BegunCall | undefined {
    const call = this.#begun.get(`${tool} ${callID}`);
    this.#begun.delete(`${tool} ${callID}`);
    return call;
  }
}
