import { setTimeout as sleep } from 'node:timers/promises';
import { type MayWrite, mayWriteOf } from '../../../hooks/confinement/may-write.js';
import type { HookRun } from '../../../hooks/running/run-hook.js';
import type { ToolUse } from '../../../host/requests.js';
import { lazy } from '../../../support/lazy.js';
import { Activity } from '../../../workspace/git/activity.js';
import type { BaseServices } from '../../base-services.js';
import { commitLater } from '../../base-services.js';
import type { Sessions } from '../../session/sessions.js';
import type { Edits } from '../edits.js';
import { PendingWrites } from '../pending-writes.js';
import { describeProtection } from '../protection.js';
import { type ProtectedFile, ProtectedFiles } from './protected-files.js';
import { putBack } from './put-back.js';
import type { ChangedFile, FindBuiltin } from './tool-calls.js';
import { ToolCalls } from './tool-calls.js';

/** How long a tool call waits for a rollback, or for an earlier call's change to go on probation. */
const PATIENCE = 5000;
const SWEEP_EVERY = 1000;

/** Follows the agent's tool calls: puts back what only the owner may change, and puts other changes on probation. */
export class ToolWatch {
  readonly #activity = new Activity();
  readonly #calls: ToolCalls;
  readonly #writes: PendingWrites;
  readonly #protected: ProtectedFiles;
  /** What each session has yet to be told of files that were put back. */
  readonly #notes = new Map<string, string[]>();
  #puttingBack: Promise<void> = Promise.resolve();
  #sweeper?: NodeJS.Timeout;

  constructor(
    private readonly services: BaseServices,
    private readonly edits: Edits,
    private readonly sessions: Sessions,
    findBuiltin: FindBuiltin,
  ) {
    const { workspace } = services;
    this.#protected = new ProtectedFiles(workspace);
    this.#calls = new ToolCalls(workspace.root, this.#activity, findBuiltin);
    this.#writes = new PendingWrites(edits, findBuiltin);
    workspace.repository.attributeBy(this.#activity);
  }

  /** Makes the `initial` commit. No tool runs before that. */
  readonly firstCommit = lazy(() =>
    this.services.background.track('commit', this.services.workspace.repository.snapshot()),
  );

  /** A hook has just run, so what changed in that time may be its doing, and not the owner's. */
  noteHookRun({ file, duration }: HookRun): void {
    this.#activity.begin(Date.now() - duration, this.mayWrite(file))();
  }

  /**
   * The call has reached a tool of the hook `file`, and is not blamed for what that hook's sandbox can't write. A tool's
   * name would not show that, since another plugin's tool may have the same.
   */
  noteRunBy(file: string, session: string, use: ToolUse): void {
    this.#calls.narrow(session, use, this.mayWrite(file));
  }

  /** A hook has replaced the call's arguments, which may name other files. */
  replaceArgs(session: string, use: ToolUse & { args: unknown }): void {
    this.#calls.replaceArgs(session, use);
  }

  /** An agent calls a tool, ours or not. The call waits for this, so no guard is asked while another call has changed it. */
  async starts(session: string, use: ToolUse & { args?: unknown }): Promise<void> {
    await this.#writes.takeTurn(session, use);
    await this.firstCommit();
    await Promise.race([this.edits.afterRollback(), sleep(PATIENCE, undefined, { ref: false })]);
    await this.enforce();
    const current = await this.services.hooks.current();
    this.safely(() => {
      if (!this.#calls.start(session, use, this.mayWrite())) return;
      this.#sweeper ??= setInterval(() => void this.dropAbandoned(), SWEEP_EVERY).unref();
      this.#protected.remember(current);
    });
  }

  /** The call has ended, well or not. `ranSince` is when the tool itself began. Gives what the model must be told. */
  async ends(session: string, use: ToolUse, ranSince?: number): Promise<string[]> {
    this.#writes.end(session, use);
    await this.enforce();
    this.safely(() => {
      for (const changed of this.#calls.end(session, use))
        this.services.background.track('begin a probation', this.adopt(session, use, changed));
    });
    this.restIfIdle();
    if (ranSince !== undefined && this.#calls.mayWrite(use.tool))
      commitLater(this.services, `Run ${use.tool}`, [ranSince, Date.now()]);
    else commitLater(this.services, undefined);
    const notes = this.#notes.get(session) ?? [];
    this.#notes.delete(session);
    return notes;
  }

  /** An edit of ours has changed this file, so no call in progress is blamed for what it holds. */
  noteWritten(file: string): void {
    this.safely(() => {
      this.#calls.disown(file);
      this.#protected.accept(file);
    });
  }

  /** The host does not report the end of every call. One that stayed open would be blamed for the owner's next change. */
  private async dropAbandoned(): Promise<void> {
    const abandoned = this.#calls.abandoned(this.sessions.busyHere());
    if (abandoned.length === 0) return;
    await this.enforce();
    for (const { session, use } of abandoned) this.#calls.drop(session, use);
    this.restIfIdle();
  }

  private mayWrite(hook?: string): MayWrite {
    const { root, settings } = this.services.workspace;
    return mayWriteOf(root, settings, hook);
  }

  private restIfIdle(): void {
    if (!this.#calls.isIdle()) return;
    this.#protected.forgetAll();
    clearInterval(this.#sweeper);
    this.#sweeper = undefined;
  }

  /** Puts back each protected file that a call in progress has changed. One check runs at a time. */
  private enforce(): Promise<void> {
    const check = async (): Promise<void> => {
      const violated = this.#protected.violated((file, names) => this.#calls.mayHaveChanged(file, names));
      await Promise.all(violated.map((file) => this.putBack(file)));
    };
    this.#puttingBack = this.services.background.track('put a protected file back', this.#puttingBack.then(check));
    return this.#puttingBack;
  }

  private async putBack({
    file,
    saved,
    protection,
    isHook,
    session,
  }: ProtectedFile & { session: string }): Promise<void> {
    const { workspace } = this.services;
    const why = protection
      ? describeProtection(file, protection)
      : `Only the user may change or remove a case in ${file}`;
    let sequel = 'your change to it was put back.';
    if (isHook) {
      const change = { kind: 'adopt' as const, before: saved.content, protection, saved };
      const result = await this.edits.adopt(file, { session, subject: `Change ${file} with another tool`, change });
      // There is a draft once the file is back.
      if (!result?.draft.protection) {
        workspace.log.trouble(`put ${file} back, which a tool of the agent's has changed`, result?.refusal);
        sequel = 'you must undo your change to it, which could not be put back.';
      } else if (result.outcome !== 'proposed')
        workspace.log.trouble(`keep the agent's change of ${file} as a proposal`, result.refusal);
      else sequel += ` It waits for the user's review as ${result.proposal}, so don't repeat it.`;
    } else {
      await putBack(workspace, file, saved);
      const news = `${file} changed while a tool of the agent's ran, and was put back. If the change was yours, it is in state/evolve/replaced/put-back/.`;
      workspace.log.alert(news, { topic: `put back ${file}`, instance: String(Date.now()) });
    }
    this.#calls.disown(file);
    this.#notes.set(session, [...(this.#notes.get(session) ?? []), `[evolve] ${why}, so ${sequel}`]);
  }

  private async adopt(session: string, { tool }: ToolUse, { file, before }: ChangedFile): Promise<void> {
    const change = { kind: 'adopt' as const, before: before.toString('base64') };
    const result = await this.edits.adopt(file, { session, subject: `Change ${file} with ${tool}`, change });
    if (result?.refusal) this.services.workspace.log.trouble(`put ${file} on probation`, result.refusal);
  }

  private safely(work: () => void): void {
    this.services.workspace.orElse('follow a tool call', work, undefined);
  }
}
