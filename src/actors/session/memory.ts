import { hooksPartOf } from '../../host/own-prompt.js';
import type { SystemPrompt } from '../../machines/conversation.js';
import type { RunName } from '../../machines/run/run.js';
import type { Background } from '../../support/background.js';
import { limits } from '../../support/limits.js';
import {
  isGrantedPromptKey,
  isManaged,
  type SessionRecord,
  SessionRecords,
} from '../../workspace/records/session-records.js';
import type { Workspace } from '../../workspace/workspace.js';

/** The texts of so many messages are kept, to enter again if the user undoes them. */
const UNDOABLE_MESSAGES = 10;

export function readRecord(workspace: Workspace, id: string): SessionRecord {
  return workspace.orElse('read a session', () => workspace.records.read(id), SessionRecords.blank());
}

/** What a session keeps on disk: its frozen prompts, its place in the notifications, and texts for its next turn. */
export class Memory {
  readonly #record: SessionRecord;
  #unsaved = false;

  constructor(
    private readonly workspace: Workspace,
    private readonly background: Background,
    private readonly id: string,
  ) {
    this.#record = readRecord(workspace, id);
  }

  get record(): Readonly<SessionRecord> {
    return this.#record;
  }

  isManaged(): boolean {
    return isManaged(this.#record);
  }

  /** Gives the hooks' prompt for an agent's request. `system` is opencode's own prompt for that request. */
  promptFor(agent: string, system: string[]): SystemPrompt | undefined {
    const stored = this.#record.prompts[agent];
    const frozen = typeof stored === 'string' ? hooksPartOf(stored, system) : stored;
    if (frozen && frozen !== stored) this.freeze(agent, frozen);
    return frozen ?? undefined;
  }

  freeze(agent: string, prompt: SystemPrompt | null): Promise<void> {
    this.#record.prompts[agent] = prompt;
    if (prompt && !isGrantedPromptKey(agent)) this.manage();
    return this.save();
  }

  setBeatPrompt(text: string | undefined, append = false): void {
    const prompt = text === undefined ? undefined : { text, append };
    this.#unsaved ||= JSON.stringify(this.#record.beatPrompt) !== JSON.stringify(prompt);
    this.#record.beatPrompt = prompt;
    if (prompt) this.manage();
  }

  setRun(run: RunName | null): void {
    if (this.#record.run === run) return;
    this.#record.run = run;
    this.save();
  }

  /** Marks the session as made for a job. It is saved with the run, which follows. */
  setJob(job: string | undefined): void {
    this.#record.job = job;
  }

  /** Keeps the texts that enter with a message, in case the user undoes it. */
  noteCarried(receipt: string, texts: string[]): void {
    this.#record.carried = [...(this.#record.carried ?? []), { receipt, texts }].slice(-UNDOABLE_MESSAGES);
    this.#unsaved = true;
  }

  /** Gives back the texts of the latest messages that have been undone, the oldest first. */
  async takeUndone(wasUndone: (receipt: string) => Promise<boolean>): Promise<string[]> {
    const { carried = [] } = this.#record;
    const texts: string[] = [];
    for (let last = carried.at(-1); last && (await wasUndone(last.receipt)); last = carried.at(-1)) {
      texts.unshift(...last.texts);
      carried.pop();
    }
    return texts;
  }

  setContinues(continues: number): void {
    if (this.#record.continues === continues) return;
    this.#record.continues = continues;
    this.save();
  }

  /** Keeps a text for the next turn. */
  addNote(text: string): Promise<void> {
    this.#record.notes = [...this.#record.notes.filter((note) => note !== text), text].slice(-limits.notes);
    return this.save();
  }

  takeNotes(): string[] {
    this.#unsaved ||= this.#record.notes.length > 0;
    return this.#record.notes.splice(0);
  }

  /**
   * Gives the notifications that other sessions have posted since this one last read, or `undefined` if there are none.
   */
  unread(): { entries: unknown[]; cursor: number } | undefined {
    const { cursor } = this.#record;
    if (cursor === undefined) return undefined;
    const read = () => this.workspace.notifications.since(cursor, this.id);
    const unread = this.workspace.orElse('read the notifications', read, undefined);
    return unread?.cursor === cursor ? undefined : unread;
  }

  /**
   * Notes how far the session has read. It is saved only once opencode has stored the message, so a crash may repeat a
   * notification but not lose it.
   */
  markRead(cursor: number): void {
    this.#record.cursor = cursor;
    this.#unsaved = true;
  }

  /** Saves the changes that were waiting for opencode to store a message. */
  flush(): void {
    if (this.#unsaved) this.save();
  }

  /** Drops the unsaved changes of a session that has been deleted. */
  forget(): void {
    this.#unsaved = false;
  }

  /** Makes the session a managed one, which gets notifications from now on. */
  private manage(): void {
    this.#record.cursor ??= this.workspace.orElse(
      'read the notifications',
      () => this.workspace.notifications.head(),
      0,
    );
  }

  /** Saves the record. A failure is reported, and never thrown. */
  private save(): Promise<void> {
    this.#unsaved = false;
    return this.background.track('save a session', this.workspace.records.write(this.id, this.#record));
  }
}
