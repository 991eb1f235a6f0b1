import { renameSync, unlinkSync } from 'node:fs';
import * as z from 'zod';
import { ifPresent } from '../../support/errors.js';
import type { RecordFolder, Store } from './store.js';

const schema = z.object({ session: z.string(), text: z.string(), time: z.number() });
const KEPT_FOR = 30 * 24 * 3_600_000;
const SHARED = '.shared';

/**
 * What the user decided about a proposal or an edit, until the agent has been told. A command writes these, so they are kept apart
 * from the sessions' records, which a running opencode holds in memory.
 */
export class Verdicts {
  readonly #folder: RecordFolder<z.infer<typeof schema>>;

  constructor(store: Store) {
    this.#folder = store.folder('verdicts', { version: 1, schema });
  }

  add(id: string, session: string, text: string): Promise<void> {
    return this.#folder.at(id).write({ session, text, time: Date.now() });
  }

  /**
   * A verdict goes to the session that made the edit. That session may never speak again, so the first other session that
   * speaks before it is told too.
   */
  take(session: string): string[] {
    const taken = this.#folder.keys().flatMap((key) => {
      const record = this.#folder.at(key);
      const verdict = record.read();
      if (!verdict) return [];
      const isOwn = verdict.session === session;
      // Of several processes, only one can move the file.
      const claimed = ifPresent(() => {
        if (isOwn || Date.now() - verdict.time > KEPT_FOR) unlinkSync(record.path);
        else if (!key.endsWith(SHARED)) renameSync(record.path, this.#folder.at(key + SHARED).path);
        return isOwn || !key.endsWith(SHARED);
      });
      return claimed ? [verdict] : [];
    });
    return taken.sort((a, b) => a.time - b.time).map(({ text }) => text);
  }
}
