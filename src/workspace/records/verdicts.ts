import { renameSync, unlinkSync } from 'node:fs';
import * as z from 'zod';
import { ifPresent } from '../../support/errors.js';
import { namesIn } from '../files.js';
import { FORMAT_VERSION, type Store, versioned } from './store.js';

const schema = versioned({ session: z.string(), text: z.string(), time: z.number() });
const KEPT_FOR = 30 * 24 * 3_600_000;
const SHARED = '.shared.json';

/**
 * What the user decided about proposals, until the agent has been told. A command writes these, so they are kept apart
 * from the sessions' records, which a running opencode holds in memory.
 */
export class Verdicts {
  constructor(private readonly store: Store) {}

  add(proposal: string, session: string, text: string): Promise<void> {
    const verdict = { version: FORMAT_VERSION, session, text, time: Date.now() };
    return this.store.write(this.store.recordPath('verdicts', proposal), verdict);
  }

  /** Each goes to the session that proposed. That may never speak again, so the first other to speak before it hears too. */
  take(session: string): string[] {
    const taken = namesIn(this.store.path('verdicts'))
      .filter((name) => name.endsWith('.json'))
      .flatMap((name) => {
        const path = this.store.path('verdicts', name);
        const verdict = this.store.read(path, schema);
        if (!verdict) return [];
        const isOwn = verdict.session === session;
        // Of several processes, only one can move the file.
        const claimed = ifPresent(() => {
          if (isOwn || Date.now() - verdict.time > KEPT_FOR) unlinkSync(path);
          else if (!name.endsWith(SHARED)) renameSync(path, path.replace(/\.json$/, SHARED));
          return isOwn || !name.endsWith(SHARED);
        });
        return claimed ? [verdict] : [];
      });
    return taken.sort((a, b) => a.time - b.time).map(({ text }) => text);
  }
}
