import { plainText } from '../../support/plain-text.js';
import { oneLine } from '../../support/strings.js';
import type { Entry } from '../../workspace/inbox/inbox-file.js';

const LONGEST_TOAST = 400;
const MOST_AT_ONCE = 3;
const MOST_REMEMBERED = 100;

type ShowToast = (message: string, variant: 'info' | 'error') => void;

/** Shows each alert of this process, and each new entry of the inbox whichever process made it, once. */
export class Toasts {
  readonly #since = Date.now();
  #seen = new Set<string>();
  /** Alerts that were shown as they were raised, and that may yet turn up in the inbox. */
  #early: string[] = [];

  constructor(private readonly show: ShowToast) {}

  /** Needs no disk, so a full one can be told of too. */
  alert(message: string): void {
    this.#early = [...this.#early, toastOf(message)].slice(-MOST_REMEMBERED);
    this.show(toastOf(message), 'error');
  }

  update(entries: readonly Entry[]): void {
    const isNew = ({ id, time }: Entry): boolean => !this.#seen.has(id) && Date.parse(time) >= this.#since;
    const fresh = entries.filter(isNew).filter((entry) => !this.wasEarly(entry));
    this.#seen = new Set(entries.map(({ id }) => id));
    if (fresh.length > MOST_AT_ONCE) {
      this.show(`${fresh.length} new reports. \`opencode-evolve inbox\` shows them.`, 'info');
      return;
    }
    for (const { kind, message, isOver } of fresh) {
      this.show(toastOf(message), kind === 'alert' && !isOver ? 'error' : 'info');
    }
  }

  private wasEarly({ kind, message }: Entry): boolean {
    const index = kind === 'alert' ? this.#early.indexOf(toastOf(message)) : -1;
    if (index >= 0) this.#early.splice(index, 1);
    return index >= 0;
  }
}

function toastOf(message: string): string {
  return plainText(oneLine(message, LONGEST_TOAST));
}
