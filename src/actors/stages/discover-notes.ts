import type { Hooks } from '../../hooks/hooks.js';
import type { HookFailure } from '../../machines/conversation.js';
import { recover } from './recover.js';
import type { Stages } from './run-stage.js';

/** Holds what `recover` said of each hook whose `discover` failed, until the next turn of any session takes it. */
export class DiscoverNotes {
  readonly #notes = new Map<string, { text?: string }>();

  constructor(
    private readonly stages: Stages,
    private readonly hooks: Pick<Hooks, 'isStillBroken'>,
  ) {}

  /** Takes note of a hook's latest `discover`. What `recover` says of an earlier one is dropped, even if it comes later. */
  async update(file: string, failures: HookFailure[]): Promise<void> {
    const note: { text?: string } = {};
    this.#notes.set(file, note);
    if (failures.length > 0) note.text = (await recover(this.stages, failures, {})).user;
  }

  /** Gives each note once, unless its hook works again or is gone. */
  async takeCurrent(): Promise<string[]> {
    const texts: string[] = [];
    for (const [file, { text }] of [...this.#notes]) {
      if (text && this.#notes.delete(file) && (await this.hooks.isStillBroken(file))) texts.push(text);
    }
    return texts;
  }
}
