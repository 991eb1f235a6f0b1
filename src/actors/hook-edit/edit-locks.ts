import type { Editable } from '../../workspace/editable/editable.js';
import type { CommitTurn } from '../../workspace/git/repository.js';
import type { Release } from '../../workspace/records/locks.js';
import type { Workspace } from '../../workspace/workspace.js';

/** Another process may have a queue of edits, each with a slow test. */
const TURN_PATIENCE = 3_600_000;

/** The locks that each edit holds, by its id. */
export class EditLocks {
  readonly #files = new Map<string, Release>();
  readonly #commits = new Map<string, Promise<CommitTurn>>();

  constructor(private readonly workspace: Workspace) {}

  async takeFile(id: string, { kind, name }: Editable, signal?: AbortSignal): Promise<void> {
    const release = await this.workspace.locks.take(`edit-${kind}-${name}`, { signal, patience: TURN_PATIENCE });
    if (signal?.aborted) await release();
    else this.#files.set(id, release);
  }

  /** The edit's turn to commit, which it takes when it first asks. */
  commitTurn(id: string): Promise<CommitTurn> {
    const turn = this.#commits.get(id) ?? this.workspace.repository.takeTurn();
    this.#commits.set(id, turn);
    return turn;
  }

  async endCommitTurn(id: string): Promise<void> {
    const turn = this.#commits.get(id);
    this.#commits.delete(id);
    await (await turn)?.release();
  }

  async release(id: string): Promise<void> {
    const releaseFile = this.#files.get(id);
    this.#files.delete(id);
    await Promise.all([this.endCommitTurn(id), releaseFile?.()]);
  }
}
