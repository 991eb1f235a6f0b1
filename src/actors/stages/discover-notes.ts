import type { Hooks } from '../../hooks/hooks.js';

/** Holds what `recover` said of each hook whose `discover` failed, until the next turn of any session takes it. */
export class DiscoverNotes {
  readonly #notes = new Map<string, { text?: string }>();

  constructor(private readonly hooks: Hooks) {}

  /** Takes note of a hook's latest `discover`. What `recover` says of an earlier one is dropped, even if it comes later. */
  async update(file: string, advice?: Promise<string | undefined>): Promise<void> {
    const note: { text?: string } = {};
    this.#notes.set(file, note);
    note.text = await advice;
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
