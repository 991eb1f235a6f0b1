import type { Event } from '@opencode-ai/sdk/v2';

interface Call {
  id: string;
  start(): void;
  cancel(error: Error): void;
}

/**
 * Runs a session's parallel tool calls one at a time. When one permission prompt is refused, opencode 1 rejects the
 * session's other open prompts with no reason, and that ends the turn. So a session whose prompts we refuse must never have
 * two open.
 */
export class SerialCalls {
  /** The first call of each session is running, and the others wait. */
  readonly #queues = new Map<string, Call[]>();

  /** Resolves when the session's earlier calls have ended. Rejects if this call, or the turn, ends before that. */
  waitForTurn(session: string, id: string): Promise<void> {
    const queue = this.#queues.get(session) ?? [];
    this.#queues.set(session, queue);
    return new Promise((start, cancel) => {
      if (queue.push({ id, start, cancel }) === 1) start();
    });
  }

  follow({ type, properties }: Event): void {
    if (type === 'session.status' && properties.status.type === 'idle') this.end(properties.sessionID, () => true);
    if (type !== 'message.part.updated' || properties.part.type !== 'tool') return;
    const { sessionID, callID, state } = properties.part;
    if (state.status === 'completed' || state.status === 'error') this.end(sessionID, ({ id }) => id === callID);
  }

  private end(session: string, hasEnded: (call: Call) => boolean): void {
    const queue = this.#queues.get(session) ?? [];
    for (const call of queue.filter(hasEnded)) call.cancel(new Error('The turn was stopped before this call began.'));
    const left = queue.filter((call) => !hasEnded(call));
    if (left.length > 0) this.#queues.set(session, left);
    else this.#queues.delete(session);
    left[0]?.start();
  }
}
