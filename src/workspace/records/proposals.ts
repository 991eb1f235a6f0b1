import { randomBytes } from 'node:crypto';
import { rm } from 'node:fs/promises';
import * as z from 'zod';
import { limits } from '../../support/limits.js';
import { choices, oneLine } from '../../support/strings.js';
import { namesIn } from '../files.js';
import { FORMAT_VERSION, type Store, versioned } from './store.js';

const schema = versioned({
  file: z.string().regex(/^(hook|prompt)s\/[^/]+$/),
  /** Of the commit that installs it. */
  subject: z.string(),
  session: z.string(),
  /** In ISO 8601. */
  created: z.string(),
  /** The file's bytes at that time, and those proposed, in base64. */
  before: z.base64(),
  candidate: z.base64(),
  /** The tests that it passed. */
  tests: z.array(z.string()),
  rehearsal: z.object({ inputs: z.number(), skipped: z.number(), changes: z.array(z.string()) }).nullable(),
  warnings: z.array(z.string()),
});

type Stored = z.infer<typeof schema>;
export type Proposal = Stored & { id: string };

/** The edits that wait for the user's review, one file each. */
export class Proposals {
  constructor(private readonly store: Store) {}

  /** The oldest first. */
  list(): Proposal[] {
    return namesIn(this.store.path('proposals'))
      .flatMap((name) => /^([0-9a-f]{8})\.json$/.exec(name)?.[1] ?? [])
      .flatMap((id) => {
        const stored = this.store.read(this.path(id), schema);
        return stored ? [{ id, ...stored }] : [];
      })
      .sort((a, b) => a.created.localeCompare(b.created));
  }

  find(id: string): Proposal {
    const all = this.list();
    const found = all.find((proposal) => proposal.id === id.trim().toLowerCase());
    if (found) return found;
    const ids = all.map((proposal) => proposal.id);
    throw new Error(`There is no proposal "${oneLine(id, 60)}". Those that wait are: ${choices(id, ids)}.`);
  }

  /** Gives its id. The same edit again, as from each beat of a night, is the same proposal. */
  async add(proposal: Omit<Stored, 'version' | 'created'>): Promise<string> {
    const all = this.list();
    const same = all.find((each) =>
      (['file', 'before', 'candidate'] as const).every((key) => each[key] === proposal[key]),
    );
    if (same) return same.id;
    if (all.length >= limits.proposals)
      throw new Error(`${all.length} proposals wait already. Propose no more until the user has reviewed them.`);
    const id = randomBytes(4).toString('hex');
    await this.store.write(
      this.path(id),
      { version: FORMAT_VERSION, created: new Date().toISOString(), ...proposal },
      0o600,
    );
    return id;
  }

  remove(id: string): Promise<void> {
    return rm(this.path(id), { force: true });
  }

  private path(id: string): string {
    return this.store.recordPath('proposals', id);
  }
}
