import { randomBytes } from 'node:crypto';
import * as z from 'zod';
import { limits } from '../../support/limits.js';
import { cutMiddle } from '../../support/strings.js';
import { askedGrantSchema } from './proposals.js';
import type { RecordFolder, Store } from './store.js';

const common = {
  id: z.string(),
  /** Milliseconds since 1970. */
  time: z.number(),
  session: z.string().optional(),
  /** Why a run failed or was skipped, or why a file was changed. */
  reason: z.string().optional(),
};

const runSchema = z.object({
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

const changeSchema = z.object({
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
  /** What a proposal asked for, or what an accepted edit added to the hook's grant. */
  grants: askedGrantSchema.optional(),
  /** The subjects of the edits that a rollback undid. */
  undone: z.array(z.string()).optional(),
  /** The failure that caused a rollback. */
  error: z.string().optional(),
  /** What the owner decided about a proposal, in words. */
  verdict: z.string().optional(),
});

const paceSchema = z.object({ ...common, kind: z.literal('pace'), outcome: z.literal('changed') });

/** The agent has set the pace of its beats, and `reason` says to what. */
export type PastPace = z.infer<typeof paceSchema>;
/** A beat or a job that has ended. */
export type PastRun = z.infer<typeof runSchema>;
/** An edit, a rollback or a proposal. */
export type PastChange = z.infer<typeof changeSchema>;

const newId = (): string => randomBytes(4).toString('hex');

/**
 * What `opencode-evolve history` shows. Each entry is a file of its own, so processes need no lock. Runs and changes are
 * bounded apart, so that frequent beats don't push the edits out.
 */
export class History {
  readonly #runs: RecordFolder<PastRun>;
  readonly #paces: RecordFolder<PastPace>;
  readonly #changes: RecordFolder<PastChange>;

  constructor(store: Store) {
    // Answers are parts of conversations, so only the owner may read them.
    this.#runs = store.folder('history/runs', { version: 1, schema: runSchema, mode: 0o600 });
    this.#paces = store.folder('history/paces', { version: 1, schema: paceSchema, mode: 0o600 });
    this.#changes = store.folder('history/changes', { version: 1, schema: changeSchema, mode: 0o600 });
  }

  async addRun({ answer, reason, ...run }: Omit<PastRun, 'id'>): Promise<void> {
    const cut = (text?: string) => text && cutMiddle(text, limits.pastAnswer);
    await save(this.#runs, { id: newId(), ...run, answer: cut(answer), reason: cut(reason) }, limits.pastRuns);
  }

  async addPace(reason: string): Promise<void> {
    await save(
      this.#paces,
      { id: newId(), time: Date.now(), kind: 'pace', outcome: 'changed', reason },
      limits.pastChanges,
    );
  }

  /** The changes of pace that are kept, the oldest first. */
  paces(): PastPace[] {
    return readAll(this.#paces);
  }

  /** Saving an entry again, with its `id` and `time`, replaces it. */
  async saveChange(change: Omit<PastChange, 'id' | 'time'> & Partial<PastChange>): Promise<PastChange> {
    const entry = { id: newId(), time: Date.now(), ...change };
    await save(this.#changes, { ...entry, diff: cutMiddle(entry.diff, limits.pastDiff) }, limits.pastChanges);
    return entry;
  }

  /** The runs that are kept, the oldest first. */
  runs(): PastRun[] {
    return readAll(this.#runs);
  }

  /** The changes that are kept, the oldest first. */
  changes(): PastChange[] {
    return readAll(this.#changes);
  }

  /** The edits and rollbacks of one file, the oldest first. */
  changesOf(file: string): PastChange[] {
    return this.changes().filter((change) => change.file === file && change.kind !== 'proposal');
  }
}

async function save<Entry extends { id: string; time: number }>(
  folder: RecordFolder<Entry>,
  entry: Entry,
  most: number,
) {
  await folder.at(`${String(Math.round(entry.time)).padStart(15, '0')}-${entry.id}`).write(entry);
  await Promise.all(
    folder
      .keys()
      .slice(0, -most)
      .map((key) => folder.at(key).remove()),
  );
}

function readAll<Entry>(folder: RecordFolder<Entry>): Entry[] {
  return folder.keys().flatMap((key) => folder.at(key).read() ?? []);
}
