import { randomBytes } from 'node:crypto';
import { rm } from 'node:fs/promises';
import * as z from 'zod';
import { limits } from '../../support/limits.js';
import { ends } from '../../support/strings.js';
import { namesIn } from '../files.js';
import { FORMAT_VERSION, type Store, versioned } from './store.js';

const common = {
  id: z.string(),
  /** Milliseconds since 1970. */
  time: z.number(),
  session: z.string().optional(),
  /** Why a run failed or was skipped, or why a file was changed. */
  reason: z.string().optional(),
};

const runSchema = versioned({
  ...common,
  kind: z.enum(['beat', 'job']),
  /** The job's name. */
  job: z.string().optional(),
  outcome: z.string(),
  tokens: z.number().optional(),
  /** In dollars, where opencode knows the model's price. */
  cost: z.number().optional(),
  answer: z.string().optional(),
});

const changeSchema = versioned({
  ...common,
  kind: z.enum(['edit', 'rollback', 'proposal']),
  /** `hooks/x` or `prompts/y`. */
  file: z.string(),
  outcome: z.enum(['changed', 'created', 'removed', 'waiting', 'accepted', 'rejected']),
  by: z.enum(['agent', 'owner', 'plugin']),
  diff: z.string(),
  /** The hash of what the file held afterwards. */
  hash: z.string().optional(),
  commit: z.string().optional(),
  /** The names of the cases that came with an edit. */
  cases: z.array(z.string()).optional(),
  /** The subjects of the edits that a rollback undid. */
  undone: z.array(z.string()).optional(),
});

/** A beat or a job that has ended. */
export type PastRun = Omit<z.infer<typeof runSchema>, 'version'>;
/** An edit, a rollback or a proposal. */
export type PastChange = Omit<z.infer<typeof changeSchema>, 'version'>;

const newId = (): string => randomBytes(4).toString('hex');

/**
 * What `opencode-evolve history` shows. Each entry is a file of its own, so processes need no lock. Runs and changes are
 * bounded apart, so that frequent beats don't push the edits out.
 */
export class History {
  constructor(private readonly store: Store) {}

  async addRun({ answer, reason, ...run }: Omit<PastRun, 'id'>): Promise<void> {
    const cut = (text?: string) => text && ends(text, limits.pastAnswer);
    await this.save('runs', { id: newId(), ...run, answer: cut(answer), reason: cut(reason) }, limits.pastRuns);
  }

  /** Saving an entry again, with its `id` and `time`, replaces it. */
  async saveChange(change: Omit<PastChange, 'id' | 'time'> & Partial<PastChange>): Promise<PastChange> {
    const entry = { id: newId(), time: Date.now(), ...change, diff: ends(change.diff, limits.pastDiff) };
    await this.save('changes', entry, limits.pastChanges);
    return entry;
  }

  /** The oldest first. */
  runs(): PastRun[] {
    return this.paths('runs').flatMap((path) => withoutVersion(this.store.read(path, runSchema)));
  }

  /** The oldest first. */
  changes(): PastChange[] {
    return this.paths('changes').flatMap((path) => withoutVersion(this.store.read(path, changeSchema)));
  }

  private async save(folder: string, entry: PastRun | PastChange, most: number): Promise<void> {
    const name = `${String(Math.round(entry.time)).padStart(15, '0')}-${entry.id}.json`;
    // Answers are parts of conversations, so only the owner may read them.
    await this.store.write(this.store.path('history', folder, name), { version: FORMAT_VERSION, ...entry }, 0o600);
    const surplus = this.paths(folder).slice(0, -most);
    await Promise.all(surplus.map((path) => rm(path, { force: true })));
  }

  private paths(folder: string): string[] {
    return namesIn(this.store.path('history', folder))
      .filter((name) => /^\d+-\w+\.json$/.test(name))
      .map((name) => this.store.path('history', folder, name));
  }
}

function withoutVersion<Entry extends { version: number }>(stored: Entry | undefined): Array<Omit<Entry, 'version'>> {
  if (!stored) return [];
  const { version: _, ...entry } = stored;
  return [entry];
}
