import type { UserMessage } from '@opencode-ai/sdk/v2';
import type { StoredMessage } from './messages.js';

const REMEMBERED = 1000;
/** Of so many sessions the messages are kept too. */
const WITH_MESSAGES = 16;

/** What the host last told of a session's requests. Its system transform is told nothing but the session. */
export interface Turn {
  message?: UserMessage;
  /** The message's text. */
  user?: string;
  messages?: StoredMessage[];
  /** A summary has been asked for, and its request is still to come. */
  isSummarising?: boolean;
  /** The request for a title has been seen. */
  isTitled?: boolean;
  /** Set while the chat's request waits for that. */
  onTitled?(): void;
  /** A hook has cancelled the request with this text. */
  cancelled?: string;
}

/** An idle can come late, so nothing clears a turn. The oldest make room. */
export class RecentTurns {
  readonly #turns = new Map<string, Turn>();

  find(session: string): Turn | undefined {
    return this.#turns.get(session);
  }

  note(session: string, changes: Turn): Turn {
    const turn = Object.assign(this.#turns.get(session) ?? {}, changes);
    this.#turns.delete(session);
    this.#turns.set(session, turn);
    if (this.#turns.size > REMEMBERED) this.#turns.delete(this.#turns.keys().next().value as string);
    const aged = [...this.#turns.values()].at(-1 - WITH_MESSAGES);
    if (aged) aged.messages = undefined;
    return turn;
  }
}
