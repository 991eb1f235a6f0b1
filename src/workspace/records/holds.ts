import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import * as z from 'zod';
import { ifPresent } from '../../support/errors.js';
import { ownerCommand } from '../../support/owner-command.js';
import { ensureFolderFor } from '../locate.js';
import { parseRecord } from './parse-record.js';
import type { Store } from './store.js';

/** What a damaged file may have taken with it: the owner's pause, or the count of the day's spending. */
const LOSSES = ['pause', 'spending'] as const;
export type Loss = (typeof LOSSES)[number];

const FORMAT = { version: 1, schema: z.object({ reason: z.string(), until: z.number().max(8.64e15).optional() }) };

/** Without `until`, a hold lasts until `resume`. */
export type Hold = z.infer<typeof FORMAT.schema>;

/**
 * Pauses that the plugin sets by itself, when a damaged file may have held a limit of the owner's. Each is a file in
 * `state/evolve/holds/`. The file counts whatever is in it, so damage to a hold does not lift the hold either.
 */
export class Holds {
  constructor(private readonly store: Store) {}

  /** Writes at once, so that no process can find the damaged file gone and the hold not yet there. */
  place(loss: Loss, hold: Hold): void {
    ensureFolderFor(this.store.root, this.path(loss));
    writeFileSync(this.path(loss), JSON.stringify({ version: FORMAT.version, ...hold }));
    this.tell(loss, hold);
  }

  /** Gives the holds that are in force. It tells the owner of each, since a command that placed one could not. */
  current(): Hold[] {
    return LOSSES.flatMap((loss) => {
      const hold = this.read(loss);
      if (!hold || Date.now() >= (hold.until ?? Infinity)) return [];
      this.tell(loss, hold);
      return [hold];
    });
  }

  lift(losses: readonly Loss[] = LOSSES): void {
    for (const loss of losses) rmSync(this.path(loss), { force: true });
  }

  private read(loss: Loss): Hold | undefined {
    const bytes = ifPresent(() => readFileSync(this.path(loss)));
    try {
      return bytes && parseRecord(bytes, FORMAT).value;
    } catch {
      return { reason: `A stored file was corrupt, so beats are held until you run ${ownerCommand('resume')}.` };
    }
  }

  private tell(loss: Loss, { reason }: Hold): void {
    this.store.log.alert(reason, { topic: `lost ${loss}`, instance: reason });
  }

  private path(loss: Loss): string {
    return this.store.path('holds', `${loss}.json`);
  }
}
