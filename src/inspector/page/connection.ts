import type { Message } from '../messages.js';
import { moment } from './words.js';

const RETRY_AFTER = 1000;
/** The plugin sends its figures every second. A process that is stopped or hangs keeps the connection, and says nothing. */
const SILENT_AFTER = 5000;

interface Listener {
  /** The plugin begins each connection with all that is alive now. */
  onStart(): void;
  onMessage(message: Message): void;
  onChange(): void;
}

let state: 'connecting' | 'live' | 'silent' | 'lost' | 'displaced' = 'connecting';
let heardAt: number | undefined;

export function isLive(): boolean {
  return state === 'live';
}

export function connectionInWords(): string {
  const stale = heardAt === undefined ? 'not connected' : `stale since ${moment(heardAt)}`;
  return {
    connecting: 'connecting',
    live: 'live',
    silent: `${stale}: opencode does not answer`,
    lost: `${stale}: reconnecting`,
    displaced: `${stale}: too many pages are open, and a newer one took this one's place. Click to take it back`,
  }[state];
}

/** Keeps a connection to the plugin, and knows whether the page is live. */
export function connect(listener: Listener): void {
  const source = new EventSource('events');
  let silence: ReturnType<typeof setTimeout> | undefined;
  const enter = (next: typeof state): void => {
    state = next;
    clearTimeout(silence);
    if (next === 'live') silence = setTimeout(() => enter('silent'), SILENT_AFTER);
    if (next === 'lost' || next === 'displaced') source.close();
    listener.onChange();
  };
  const hear = (): void => {
    heardAt = Date.now();
    enter('live');
  };
  source.onopen = () => {
    listener.onStart();
    hear();
  };
  source.onmessage = ({ data }) => {
    const message: Message = JSON.parse(data);
    if (message.kind === 'displaced') {
      enter('displaced');
      whenLookedAt(() => connect(listener));
    } else {
      listener.onMessage(message);
      hear();
    }
  };
  // The browser's own retry gives up for good after a refusal.
  source.onerror = () => {
    enter('lost');
    setTimeout(() => connect(listener), RETRY_AFTER);
  };
}

/** Calls back once, when the reader clicks the page, types on it or returns to its tab. */
function whenLookedAt(callback: () => void): void {
  const waiting = new AbortController();
  const check = (): void => {
    if (document.hidden) return;
    waiting.abort();
    callback();
  };
  for (const type of ['click', 'keydown', 'visibilitychange'])
    document.addEventListener(type, check, { signal: waiting.signal });
}
