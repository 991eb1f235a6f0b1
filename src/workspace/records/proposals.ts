import { randomBytes } from 'node:crypto';
import * as z from 'zod';
import type { AskedGrant } from '../../machines/hook-edit/edit.js';
import { limits } from '../../support/limits.js';
import { choices, oneLine } from '../../support/strings.js';
import { caseSchema } from '../editable/cases.js';
import { grantSchema } from '../settings/grants.js';
import type { RecordFolder, Store } from './store.js';

const rehearsalSchema = z.object({
  inputs: z.number(),
  skipped: z.number(),
  changes: z.array(z.string()),
  sampled: z.array(z.string()).optional(),
  notRun: z.array(z.string()).optional(),
  growth: z.number().optional(),
});

/** A record that holds anything else is damaged, so no proposal can carry what the agent may not ask for. */
export const askedGrantSchema = z.custom<AskedGrant>(
  (grant) => grantSchema.omit({ confine: true, permissions: true }).safeParse(grant).success,
);

const schema = z.object({
  file: z.string().regex(/^(hook|prompt)s\/[^/]+$/),
  /** What it does, such as `Edit hooks/x`. */
  subject: z.string(),
  reason: z.string().optional(),
  session: z.string(),
  /** In ISO 8601. */
  created: z.string(),
  /** The file's bytes at that time, and those proposed, in base64. */
  before: z.base64(),
  candidate: z.base64(),
  creates: z.boolean().optional(),
  removes: z.boolean().optional(),
  /** The cases that accepting it adds. */
  cases: z.array(caseSchema).optional(),
  /** What the agent asks for. Accepting it adds this to the hook's grant. */
  grants: askedGrantSchema.optional(),
  /** With `grants`: the hash of each other file in `hooks/` whose code would run with them. */
  imports: z.record(z.string(), z.string()).optional(),
  /** The owner has accepted it, and the hook and this part of `grants` are being written. */
  accepting: askedGrantSchema.optional(),
  casesPassed: z.number().optional(),
  /** The tests that it passed. */
  tests: z.array(z.string()),
  rehearsal: rehearsalSchema.nullable(),
  warnings: z.array(z.string()),
});

type Stored = z.infer<typeof schema>;
export type Proposal = Stored & { id: string };

/** The edits that wait for the user's review, one file each. */
export class Proposals {
  readonly #folder: RecordFolder<Stored>;

  constructor(store: Store) {
    this.#folder = store.folder('proposals', { version: 1, schema, mode: 0o600 });
  }

  /** The oldest first. */
  list(): Proposal[] {
    return this.#folder
      .keys()
      .filter((id) => /^[0-9a-f]{8}$/.test(id))
      .flatMap((id) => {
        const stored = this.#folder.at(id).read();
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

  /** Gives the proposal's id. An edit that waits already, as when each beat of a night makes it, is not stored twice. */
  async add(proposal: Omit<Stored, 'created'>): Promise<string> {
    const all = this.list();
    const same = all.find((each) =>
      (['file', 'before', 'candidate', 'removes', 'cases', 'grants', 'imports'] as const).every(
        (key) => JSON.stringify(each[key]) === JSON.stringify(proposal[key]),
      ),
    );
    if (same) return same.id;
    if (all.length >= limits.proposals)
      throw new Error(`${all.length} proposals wait already. Propose no more until the user has reviewed them.`);
    const id = randomBytes(4).toString('hex');
    await this.#folder.at(id).write({ created: new Date().toISOString(), ...proposal });
    return id;
  }

  markAccepting(id: string, accepting: AskedGrant | undefined): Promise<void> {
    return this.#folder.at(id).update((stored) => stored && { ...stored, accepting });
  }

  remove(id: string): Promise<void> {
    return this.#folder.at(id).remove();
  }
}
