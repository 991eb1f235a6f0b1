import { basename, join } from 'node:path';
import type { Hook } from '../../../hooks/hooks.js';
import type { Protection, SavedFile } from '../../../machines/hook-edit/edit.js';
import { hashOf, namesIn } from '../../../support/files.js';
import { hookOfCases, isSameCase, parseCases } from '../../../workspace/editable/cases.js';
import { saveFile } from '../../../workspace/editable/saved-file.js';
import type { Workspace } from '../../../workspace/workspace.js';
import { protectionOf } from '../protection.js';

/** A file that only the owner may change, as it was when a tool call of the agent's began. */
export interface ProtectedFile {
  file: string;
  saved: SavedFile;
  /** A file of cases has none. */
  protection?: Protection;
  isHook: boolean;
  savedAt: number;
}

/** Remembers the guards, the hooks with grants and the files of cases while tools run, and notices changes to them. */
export class ProtectedFiles {
  readonly #files = new Map<string, ProtectedFile>();

  constructor(private readonly workspace: Workspace) {}

  /** Saves each protected file that is not saved yet. */
  remember(hooks: Hook[]): void {
    const { root } = this.workspace;
    for (const name of namesIn(join(root, 'hooks'))) {
      const protection = protectionOf(this.workspace, hooks, name);
      if (protection) this.add({ file: `hooks/${name}`, protection, isHook: hooks.some(({ file }) => file === name) });
    }
    for (const name of namesIn(join(root, 'tests')))
      if (hookOfCases(name)) this.add({ file: `tests/${name}`, isHook: false });
  }

  forgetAll(): void {
    this.#files.clear();
  }

  /** Takes what the file holds now as right. */
  accept(file: string): void {
    const known = this.#files.get(file);
    this.#files.delete(file);
    if (known) this.add(known);
  }

  /**
   * The files that must be put back, each with the session that `blame` names for it. `blame` gets the file, and the names under which
   * a tool could have reached the file. A change that nobody is blamed for is the owner's, and is accepted.
   */
  violated(blame: (file: string, names: string[]) => string | undefined): Array<ProtectedFile & { session: string }> {
    return [...this.#files.values()].flatMap((known) => {
      const { file, saved } = known;
      const now = saveFile(this.workspace.root, file);
      if (now && isSameFile(saved, now)) return [];
      const session = blame(
        file,
        [file, saved.link?.target ?? file].map((path) => basename(path)),
      );
      if (session !== undefined && !this.isAllowed(known, now)) return [{ ...known, session }];
      this.accept(file);
      return [];
    });
  }

  private add(known: Omit<ProtectedFile, 'saved' | 'savedAt'>): void {
    const saved = this.#files.has(known.file) ? undefined : saveFile(this.workspace.root, known.file);
    if (saved) this.#files.set(known.file, { ...known, saved, savedAt: Date.now() });
  }

  /** Cases may be added. A hook may be changed by another process of ours, as when the owner accepts a proposal. */
  private isAllowed({ file, saved, protection, savedAt }: ProtectedFile, now: SavedFile | undefined): boolean {
    if (!protection) return now !== undefined && keepsCases(saved, now);
    if (now && !isSameFile({ ...saved, content: now.content }, now)) return false;
    const content = now && Buffer.from(now.content, 'base64');
    if (content && this.workspace.probations.running(file, content)) return true;
    const latest = this.workspace.history.changesOf(file).at(-1);
    return latest !== undefined && latest.time >= savedAt && latest.hash === (content && hashOf(content));
  }
}

function isSameFile(one: SavedFile, other: SavedFile): boolean {
  const runs = ({ mode }: SavedFile): boolean => (mode & 0o100) !== 0;
  return one.content === other.content && one.link?.target === other.link?.target && (runs(other) || !runs(one));
}

function keepsCases(before: SavedFile, after: SavedFile): boolean {
  const casesIn = ({ content }: SavedFile) => parseCases(Buffer.from(content, 'base64'));
  try {
    const kept = casesIn(after);
    return casesIn(before).every((each) => kept.some((other) => isSameCase(each, other)));
  } catch {
    return false;
  }
}
