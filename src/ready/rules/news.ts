import type { Action } from '../../hooks/protocol.js';
import type { SessionRef } from '../../protocol/shapes.js';
import { messageOf } from '../../support/errors.js';
import { ownerCommand } from '../../support/owner-command.js';
import type { RuleBook } from './rule-book.js';
import { STORE_FOLDER } from './store.js';

/** More wrong files than this are told of in one alert. */
const MOST_ALERTS = 5;

/** Gathers what the owner must be told during one run of the hook. */
export class News {
  readonly actions: Action[] = [];

  constructor(
    private readonly book: RuleBook,
    private readonly session: SessionRef,
  ) {}

  /** The plugin sends each text once, however often it is given. */
  alert(message: string): void {
    this.actions.push({ type: 'alert', message });
  }

  /** Says something in the chat, and once a day in the inbox, for a person who is away. */
  tell(message: string): void {
    const key = `${new Date().toDateString()} ${message}`;
    this.actions.push({ type: 'alert', message, key });
    if (!isUnattended(this.session)) this.actions.push({ type: 'show', message });
  }

  /** Says what stays so until the owner acts: once in the inbox, and once in each chat. */
  tellOnce(message: string): void {
    const told = this.book.store.file('told', this.session.id, message);
    this.alert(message);
    if (told.stats || isUnattended(this.session)) return;
    this.actions.push({ type: 'show', message });
    this.remember(() => told.write(true));
  }

  alertProblems(): void {
    for (const message of this.#problems()) this.alert(message);
  }

  /** Someone who codes all day may never look at the inbox, and must not rely on a rule that is not in force. */
  showProblems(): void {
    for (const message of this.#problems()) this.tellOnce(message);
  }

  #problems(): string[] {
    const { problems } = this.book;
    const all = `${problems.length} rules are not in force. ${ownerCommand('rules')} lists them.`;
    const first = problems.slice(0, MOST_ALERTS).map((problem) => this.book.describe(problem));
    return problems.length > MOST_ALERTS ? [...first, all] : first;
  }

  /** Runs what writes to the store. A full disk or a narrow grant must not keep a rule from denying a call. */
  remember(write: () => void): void {
    try {
      write();
    } catch (error) {
      const cause = (error as NodeJS.ErrnoException).code ?? messageOf(error);
      this.alert(
        `Rules still deny calls, but no check runs and nothing is counted: ${STORE_FOLDER}/ can't be written (${cause}).`,
      );
    }
  }
}

export const isUnattended = ({ heartbeat, job }: SessionRef): boolean => Boolean(heartbeat) || job !== undefined;
