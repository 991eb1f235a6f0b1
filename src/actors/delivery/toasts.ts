import { ownerCommand } from '../../support/owner-command.js';
import { plainText } from '../../support/plain-text.js';
import { oneLine } from '../../support/strings.js';
import { withoutTracebacks } from '../../support/tracebacks.js';
import type { InboxEntry } from '../../workspace/inbox/inbox-file.js';

const LONGEST_TOAST = 400;
const MOST_AT_ONCE = 3;
const MOST_REMEMBERED = 100;

type ShowToast = (message: string, variant: 'info' | 'error') => void;

type Source = 'log' | 'inbox';

/** Shows a toast for each alert that this process logs, and for each new entry of the inbox, whichever process made it. */
export class Toasts {
  readonly #since = Date.now();
  #seenIds = new Set<string>();
  /** An alert arrives from both sources, in either order. These have been shown, and their second arrival is awaited. */
  #shown: Array<{ text: string; source: Source }> = [];

  constructor(private readonly show: ShowToast) {}

  /** Shows an alert from the log. That needs no disk, so it works for the alert about a full one too. */
  alert(logged: string): void {
    const message = withoutTracebacks(logged);
    if (this.isFirstArrival(message, 'log')) this.show(toastOf(message), 'error');
  }

  /** Shows those of the inbox's entries that are new. */
  update(entries: readonly InboxEntry[]): void {
    const isNew = ({ id, time }: InboxEntry): boolean => !this.#seenIds.has(id) && Date.parse(time) >= this.#since;
    const fresh = entries
      .filter(isNew)
      .filter((entry) => !isTrouble(entry) || this.isFirstArrival(entry.message, 'inbox'));
    this.#seenIds = new Set(entries.map(({ id }) => id));
    if (fresh.length > MOST_AT_ONCE)
      this.show(`${fresh.length} new reports. ${ownerCommand('inbox')} shows them.`, 'info');
    else for (const entry of fresh) this.show(toastOf(entry.message), isTrouble(entry) ? 'error' : 'info');
  }

  private isFirstArrival(message: string, source: Source): boolean {
    const text = toastOf(message);
    const twin = this.#shown.findIndex((shown) => shown.text === text && shown.source !== source);
    if (twin >= 0) this.#shown.splice(twin, 1);
    else this.#shown = [...this.#shown, { text, source }].slice(-MOST_REMEMBERED);
    return twin < 0;
  }
}

function isTrouble({ kind, isOver }: InboxEntry): boolean {
  return kind === 'alert' && !isOver;
}

function toastOf(message: string): string {
  return plainText(oneLine(message, LONGEST_TOAST));
}
