import { readFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { namesIn, writeAtomically } from '../../support/files.js';
import { ensureFolderFor } from '../locate.js';
import type { Store } from '../records/store.js';

/** A version of a hook, a prompt or a job that was replaced while git did not hold it. */
export interface KeptCopy {
  /** Stands in for a commit's hash in `evolve_history` and `evolve_revert`. */
  id: string;
  file: string;
  time: number;
  /** The latest commit at that time. */
  after?: string;
  read(): Buffer;
}

const NAME = /^(.+)\.(\d{13})(?:-([0-9a-f]{12}))?$/s;

export const isCopyId = (id: string): boolean => /^copy-\d+$/.test(id);

/** The copies in `state/evolve/replaced/`. */
export class KeptCopies {
  constructor(private readonly store: Store) {}

  /** Lists the copies of one file or of all files, the newest first. */
  list(only?: string): KeptCopy[] {
    const copies = ['hooks', 'prompts', 'jobs'].flatMap((folder) =>
      namesIn(this.store.path('replaced', folder)).flatMap((entry): KeptCopy[] => {
        const [, name, time, after] = NAME.exec(entry) ?? [];
        const read = (): Buffer => readFileSync(this.store.path('replaced', folder, entry));
        return name ? [{ id: `copy-${time}`, file: `${folder}/${name}`, time: Number(time), after, read }] : [];
      }),
    );
    return copies.filter(({ file }) => !only || file === only).sort((a, b) => b.time - a.time);
  }

  async keep(file: string, content: Buffer, head: string | undefined): Promise<void> {
    const [newest] = this.list();
    // This keeps the ids unique and in order, even if the clock is set back.
    const time = Math.max(Date.now(), (newest?.time ?? 0) + 1);
    const name = `${basename(file)}.${time}${head ? `-${head.slice(0, 12)}` : ''}`;
    const path = this.store.path('replaced', join(dirname(file), name));
    ensureFolderFor(this.store.root, path);
    await writeAtomically(path, content, 0o600);
  }
}
