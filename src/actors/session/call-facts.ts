import type { ToolUse } from '../../host/requests.js';

interface Begun extends ToolUse {
  args: unknown;
  turn: number;
  at: number;
  /** A hook answered in the tool's place. */
  isAnswered: boolean;
}

interface Calls {
  turn: number;
  /** Whether the model has called a tool since its last request. A request that is tried again is no new turn. */
  hasCalled: boolean;
  begun: Map<string, Begun>;
}

/** Remembers how each tool call began, for the hooks that run after it. The memory is freed with the session. */
export class CallFacts {
  readonly #calls = new WeakMap<object, Calls>();

  /** The model responses that have come before this one, since the last message. */
  turnOf(session: object): number {
    return this.of(session).turn;
  }

  noteMessage(session: object): void {
    Object.assign(this.of(session), { turn: 0, hasCalled: false });
  }

  noteRequest(session: object): void {
    const calls = this.of(session);
    if (calls.hasCalled) Object.assign(calls, { turn: calls.turn + 1, hasCalled: false });
  }

  begin(session: object, use: ToolUse, args: unknown, isAnswered: boolean): void {
    const calls = this.of(session);
    calls.hasCalled = true;
    calls.begun.set(keyOf(use), {
      tool: use.tool,
      callID: use.callID,
      args,
      turn: calls.turn,
      at: performance.now(),
      isAnswered,
    });
  }

  /** Gives the running call with this id. `evolve_tool_invoke` shares its id with the call that it makes, which comes first. */
  find(session: object, callID: string | undefined): Begun | undefined {
    return [...this.of(session).begun.values()].findLast((call) => call.callID === callID);
  }

  /** Gives how a call began, or `undefined` if it has ended before or never began. */
  end(session: object, use: ToolUse): Begun | undefined {
    const { begun } = this.of(session);
    const call = begun.get(keyOf(use));
    begun.delete(keyOf(use));
    return call;
  }

  private of(session: object): Calls {
    const calls = this.#calls.get(session) ?? { turn: 0, hasCalled: false, begun: new Map() };
    this.#calls.set(session, calls);
    return calls;
  }
}

function keyOf({ tool, callID }: ToolUse): string {
  return `${tool} ${callID}`;
}
