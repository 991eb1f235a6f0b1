import { commitHas, committedVersions, headOf, isAncestor, versionAtCommit } from '../git/history.js';
import { readAtCommit } from '../git/run-git.js';
import { isCopyId, type KeptCopies, type KeptCopy } from './kept-copies.js';

/** The earlier versions of hooks and prompts, whether git holds them or a kept copy does. */
export class Versions {
  constructor(
    private readonly root: string,
    readonly copies: KeptCopies,
    private readonly hasGit: () => boolean,
  ) {}

  /**
   * Makes sure that `content` can be got back. git may lack it for many reasons, from an ignore rule to a merge or a
   * filter, so the only test is whether git gives the same bytes.
   */
  async secure(file: string, content: Buffer): Promise<void> {
    const head = this.hasGit() ? await headOf(this.root) : undefined;
    const held = head ? await readAtCommit(this.root, head, file).catch(() => undefined) : undefined;
    if (!held?.equals(content)) await this.copies.keep(file, content, head);
  }

  /** The latest version that differs from `current`. For a file that is gone, that is its last version. */
  async before(file: string, current: Buffer | undefined): Promise<Buffer> {
    const copy = this.copies.list(file).find((each) => !current?.equals(each.read()));
    for await (const { commit, time, content } of this.committed(file)) {
      // git may have changed the line ends of the present version.
      if (current && withoutReturns(content) === withoutReturns(current)) continue;
      return copy && (await this.isLater(copy, commit, time)) ? copy.read() : content;
    }
    if (copy) return copy.read();
    throw new Error(`The history has no earlier version of ${file}.`);
  }

  /** Takes a commit, or a kept copy's id. */
  async at(file: string, id: string): Promise<Buffer> {
    if (!isCopyId(id) && this.hasGit()) return versionAtCommit(this.root, file, id);
    const copy = this.copies.list(file).find((each) => each.id === id);
    if (!copy) throw new Error(`There is no such copy of ${file}. Take an id from evolve_history.`);
    return copy.read();
  }

  /** Whether `id` is a commit that does not have the file. */
  async isMissingAt(file: string, id: string): Promise<boolean> {
    return !isCopyId(id) && this.hasGit() && !(await commitHas(this.root, id, file));
  }

  /** The versions that git holds, the newest first. */
  async *committed(file: string): ReturnType<typeof committedVersions> {
    if (this.hasGit() && (await headOf(this.root))) yield* committedVersions(this.root, file);
  }

  private async isLater({ after, time }: KeptCopy, commit: string, committed: number): Promise<boolean> {
    const byTime = time >= committed;
    return after ? isAncestor(this.root, commit, after).catch(() => byTime) : byTime;
  }
}

const withoutReturns = (content: Buffer): string => content.toString('latin1').replaceAll('\r', '');
