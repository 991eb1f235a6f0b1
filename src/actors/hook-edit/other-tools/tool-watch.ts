import { setTimeout as sleep } from 'node:timers/promises';
import type { Hooks } from '../../../hooks/hooks.js';
import type { ToolUse } from '../../../host/requests.js';
import type { Background } from '../../../support/background.js';
import type { Workspace } from '../../../workspace/workspace.js';
import type { Edits } from '../edits.js';
import { describeProtection } from '../protection.js';
import { type ProtectedFile, ProtectedFiles } from './protected-files.js';
import { putBack } from './put-back.js';
import type { ChangedFile, ToolCalls } from './tool-calls.js';

/** How long a tool call waits for a rollback, or for an earlier call's change to go on probation. */
const PATIENCE = 5000;
const SWEEP_EVERY = 1000;

interface Needs {
  workspace: Workspace;
  hooks: Pick<Hooks, 'current'>;
  edits: Pick<Edits, 'adopt' | 'afterRollback'>;
  calls: ToolCalls;
  background: Background;
  /** The sessions that are in a turn. */
  busy(): string[];
  /** Commits all changes in the background. The cause is named only if a file changed `during` that time. */
  commit(cause: string | undefined, during?: [from: number, to: number]): void;
}

/** Follows the agent's tool calls: puts back what only the owner may change, and puts other changes on probation. */
export class ToolWatch {
  readonly #protected: ProtectedFiles;
  /** What each session has yet to be told of files that were put back. */
  readonly #notes = new Map<string, string[]>();
  #puttingBack: Promise<void> = Promise.resolve();
  #sweeper?: NodeJS.Timeout;

  constructor(private readonly needs: Needs) {
    this.#protected = new ProtectedFiles(needs.workspace);
  }

  /** An agent calls a tool, ours or not. The call waits for this, so no guard is asked while another call has changed it. */
  async starts(session: string, use: ToolUse & { args?: unknown }): Promise<void> {
    const { edits, calls, hooks } = this.needs;
    await Promise.race([edits.afterRollback(), sleep(PATIENCE, undefined, { ref: false })]);
    await this.enforce();
    const current = await hooks.current();
    this.following(() => {
      if (!calls.start(session, use)) return;
      this.#sweeper ??= setInterval(() => void this.dropAbandoned(), SWEEP_EVERY).unref();
      this.#protected.remember(current);
    });
  }

  /** The call has ended, well or not. `ranSince` is when the tool itself began. Gives what the model must be told. */
  async ends(session: string, use: ToolUse, ranSince?: number): Promise<string[]> {
    const { calls, background, commit } = this.needs;
    await this.enforce();
    this.following(() => {
      for (const changed of calls.end(session, use))
        background.track('begin a probation', this.adopt(session, use, changed));
    });
    this.restIfIdle();
    if (ranSince !== undefined && calls.mayWrite(use.tool)) commit(`Run ${use.tool}`, [ranSince, Date.now()]);
    else commit(undefined);
    const notes = this.#notes.get(session) ?? [];
    this.#notes.delete(session);
    return notes;
  }

  /** An edit of ours has changed this file, so no call in progress is blamed for what it holds. */
  noteWritten(file: string): void {
    this.following(() => {
      this.needs.calls.disown(file);
      this.#protected.accept(file);
    });
  }

  /** The host does not report the end of every call. One that stayed open would be blamed for the owner's next change. */
  private async dropAbandoned(): Promise<void> {
    const { calls, busy } = this.needs;
    const abandoned = calls.abandoned(busy());
    if (abandoned.length === 0) return;
    await this.enforce();
    for (const { session, use } of abandoned) calls.drop(session, use);
    this.restIfIdle();
  }

  private restIfIdle(): void {
    if (!this.needs.calls.isIdle()) return;
    this.#protected.forgetAll();
    clearInterval(this.#sweeper);
    this.#sweeper = undefined;
  }

  /** Puts back each protected file that a call in progress has changed. One check runs at a time. */
  private enforce(): Promise<void> {
    const { calls, background } = this.needs;
    const check = async (): Promise<void> => {
      const violated = this.#protected.violated((names) => calls.mayHaveChanged(names));
      await Promise.all(violated.map((file) => this.putBack(file)));
    };
    this.#puttingBack = background.track('put a protected file back', this.#puttingBack.then(check));
    return this.#puttingBack;
  }

  private async putBack({
    file,
    saved,
    protection,
    isHook,
    session,
  }: ProtectedFile & { session: string }): Promise<void> {
    const { workspace, edits, calls } = this.needs;
    const why = protection
      ? describeProtection(file, protection)
      : `Only the user may change or remove a case in ${file}`;
    let kept = '';
    if (isHook) {
      const change = { kind: 'adopt' as const, before: saved.content, protection, saved };
      const result = await edits.adopt(file, { session, subject: `Change ${file} with another tool`, change });
      if (result?.outcome !== 'proposed')
        workspace.log.trouble(`keep the agent's change of ${file} as a proposal`, result?.refusal);
      else kept = ` It waits for the user's review as ${result.proposal}, so don't repeat it.`;
    } else {
      await putBack(workspace, file, saved);
      const news = `${file} changed while a tool of the agent's ran, and was put back. If the change was yours, it is in state/evolve/replaced/put-back/.`;
      workspace.log.raise(`put back ${file}`, news, String(Date.now()));
    }
    calls.disown(file);
    this.#notes.set(session, [
      ...(this.#notes.get(session) ?? []),
      `[evolve] ${why}, so your change to it was put back.${kept}`,
    ]);
  }

  private async adopt(session: string, { tool }: ToolUse, { file, before }: ChangedFile): Promise<void> {
    const change = { kind: 'adopt' as const, before: before.toString('base64') };
    const result = await this.needs.edits.adopt(file, { session, subject: `Change ${file} with ${tool}`, change });
    if (result?.refusal) this.needs.workspace.log.trouble(`put ${file} on probation`, result.refusal);
  }

  private following(work: () => void): void {
    this.needs.workspace.orElse('follow a tool call', work, undefined);
  }
}
