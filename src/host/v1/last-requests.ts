import type { UserMessage } from '@opencode-ai/sdk/v2';
import type { StoredMessage } from './messages.js';

const REMEMBERED = 1000;
/** Messages are large, so they are kept only for this many of the most recent sessions. */
const WITH_MESSAGES = 16;

/**
 * What opencode's other hooks have told us of a session's latest request. Its system transform is told only the
 * session.
 */
export interface LastRequest {
  message?: UserMessage;
  /** The text of `message`. */
  user?: string;
  messages?: StoredMessage[];
  /** A summary has been asked for, and its request is still to come. */
  isSummarising?: boolean;
  /** The request for a title has been seen. */
  isTitled?: boolean;
  /** Is set while the chat's request waits for the title's request to pass. */
  onTitled?(): void;
  /** A hook has cancelled the request with this text. */
  cancelled?: string;
  /** Hooks want only these tools offered. */
  onlyTools?: string[];
}

/**
 * Holds the latest request of each session. An idle event can come late, so none is cleared by one: the oldest is
 * dropped.
 */
export class LastRequests {
  readonly #bySession = new Map<string, LastRequest>();

  find(session: string): LastRequest | undefined {
    return this.#bySession.get(session);
  }

  note(session: string, changes: LastRequest): LastRequest {
    const last = Object.assign(this.#bySession.get(session) ?? {}, changes);
    this.#bySession.delete(session);
    this.#bySession.set(session, last);
    if (this.#bySession.size > REMEMBERED) this.#bySession.delete(this.#bySession.keys().next().value as string);
    const aged = [...this.#bySession.values()].at(-1 - WITH_MESSAGES);
    if (aged) aged.messages = undefined;
    return last;
  }
}
