import { setTimeout as sleep } from 'node:timers/promises';
import type { Children } from '../actors/children.js';
import { Edits } from '../actors/hook-edit/edits.js';
import { Sampler } from '../actors/hook-edit/sampler.js';
import { type ChangedFile, ToolCalls } from '../actors/hook-edit/tool-calls.js';
import type { Sessions } from '../actors/session/sessions.js';
import type { Hooks } from '../hooks/hooks.js';
import type { ToolUse } from '../host/requests.js';
import { LULL } from '../machines/lull.js';
import type { Background } from '../support/background.js';
import { lazy } from '../support/lazy.js';
import { isBuiltin } from '../tools/catalogue.js';
import { Activity } from '../workspace/git/activity.js';
import type { Workspace } from '../workspace/workspace.js';

/** How long a tool call waits for a rollback, or for an earlier call's change to go on probation. */
const PATIENCE = 5000;

interface Needs {
  children: Children;
  workspace: Workspace;
  background: Background;
  hooks: Hooks;
  sessions: Pick<Sessions, 'busyHere' | 'reach'>;
}

export type EditParts = ReturnType<typeof editParts>;

/** What watches over changes to the workspace: edits, probation and commits. */
export function editParts({ children, workspace, background, hooks, sessions }: Needs) {
  const { root, repository, log } = workspace;
  const edits = new Edits({ children, store: workspace });
  const sampler = new Sampler(workspace.samples, background);
  const activity = new Activity();
  const calls = new ToolCalls(root, activity, isBuiltin);
  /** Commits all changes in the background. */
  const commit = (cause: string): void => void background.track('commit', repository.commit(cause, LULL));
  /** Makes the `initial` commit. No tool runs before that. */
  const snapshot = lazy(() => background.track('commit', repository.snapshot()));
  const following = <T>(work: () => T, fallback: T): T => workspace.orElse('follow a tool call', work, fallback);

  async function adopt(session: string, touched: ChangedFile): Promise<void> {
    const cause = (await edits.adopt(session, touched))?.refusal;
    if (cause) log.trouble(`put ${touched.file} on probation`, cause);
  }

  repository.attributeBy(activity);
  hooks.on('discovered', (hook, run) => {
    activity.begin(Date.now() - run.duration)();
    edits.noteVersion(hook, run);
  });
  hooks.on('ran', (hook, run, session, fields) => {
    activity.begin(Date.now() - run.duration)();
    calls.dropIdle(() => sessions.busyHere());
    sampler.note(hook, run, fields);
    edits.noteRun(hook, run, session);
  });

  return {
    edits,
    commit,
    snapshot,
    flushSamples: (): Promise<void> => background.track('keep a sample', sampler.flush()),
    onWritten: (file: string): void => following(() => calls.disown(file), undefined),
    addNote: async (id: string, text: string) => (await sessions.reach(id)).session.memory.addNote(text),
    /** What the user has decided about proposals, for a session's next turn. */
    takeVerdicts: async (session: string): Promise<string[]> =>
      workspace.orElse('read the verdicts', () => workspace.verdicts.take(session), []),

    /** An agent calls a tool, ours or not. The call waits for this. */
    async toolStarts(session: string, use: ToolUse): Promise<void> {
      await snapshot();
      await Promise.race([edits.afterRollback(), sleep(PATIENCE, undefined, { ref: false })]);
      following(() => calls.start(session, use), undefined);
    },

    /** The call has ended, well or not. */
    toolEnded(session: string, use: ToolUse): void {
      for (const touched of following(() => calls.end(session, use), []))
        background.track('begin a probation', adopt(session, touched));
      commit(`Run ${use.tool}`);
    },
  };
}
