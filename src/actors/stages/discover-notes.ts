import type { HookFailure } from '../../machines/conversation.js';
import { recover } from './recover.js';
import type { Stages } from './run-stage.js';

/** What `recover` said of each hook whose `discover` failed, which has no session of its own. */
export class DiscoverNotes {
  readonly #notes = new Map<string, string>();

  constructor(private readonly stages: Stages) {}

  /** A new version of a hook has been discovered, so what was said of the one before is void. */
  async update(file: string, failures: HookFailure[]): Promise<void> {
    this.#notes.delete(file);
    if (failures.length === 0) return;
    const { user } = await recover(this.stages, failures, {});
    if (user) this.#notes.set(file, user);
  }

  take(): string[] {
    const notes = [...this.#notes.values()];
    this.#notes.clear();
    return notes;
  }
}
