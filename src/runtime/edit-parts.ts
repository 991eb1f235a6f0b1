import type { Children } from '../actors/children.js';
import type { Reports } from '../actors/delivery/reports.js';
import { Sampler } from '../actors/hook-edit/checks/sampler.js';
import { Edits } from '../actors/hook-edit/edits.js';
import { ToolCalls } from '../actors/hook-edit/other-tools/tool-calls.js';
import { ToolWatch } from '../actors/hook-edit/other-tools/tool-watch.js';
import type { Sessions } from '../actors/session/sessions.js';
import type { Hooks } from '../hooks/hooks.js';
import type { ToolUse } from '../host/requests.js';
import { LULL } from '../machines/lull.js';
import type { Background } from '../support/background.js';
import { lazy } from '../support/lazy.js';
import { builtinsFor } from '../tools/catalogue.js';
import { Activity } from '../workspace/git/activity.js';
import type { Workspace } from '../workspace/workspace.js';

interface Needs {
  children: Children;
  workspace: Workspace;
  background: Background;
  hooks: Hooks;
  sessions: Pick<Sessions, 'busyHere' | 'reach' | 'runOf'>;
  reports: Pick<Reports, 'report'>;
}

export type EditParts = ReturnType<typeof editParts>;

/** What watches over changes to the workspace: edits, probation and commits. */
export function editParts({ children, workspace, background, hooks, sessions, reports }: Needs) {
  const { root, repository } = workspace;
  const edits = new Edits({ children, store: workspace });
  const sampler = new Sampler(workspace.samples, background);
  const activity = new Activity();
  const commit = (cause: string | undefined, during?: [number, number]): void =>
    void background.track('commit', repository.commit(cause, LULL, during));
  const findBuiltin = (tool: string) => builtinsFor(workspace.settings).find(({ name }) => name === tool);
  const calls = new ToolCalls(root, activity, findBuiltin);
  const watch = new ToolWatch({ workspace, hooks, edits, calls, background, commit, busy: () => sessions.busyHere() });
  /** Makes the `initial` commit. No tool runs before that. */
  const snapshot = lazy(() => background.track('commit', repository.snapshot()));

  repository.attributeBy(activity);
  hooks.on('discovered', (hook, run) => {
    activity.begin(Date.now() - run.duration)();
    edits.noteVersion(hook, run);
  });
  hooks.on('ran', (hook, run, session, fields) => {
    activity.begin(Date.now() - run.duration)();
    sampler.note(hook, run, fields);
    edits.noteRun(hook, run, session, fields);
  });

  return {
    edits,
    /** Commits all changes in the background. */
    commit: (cause: string): void => commit(cause),
    snapshot,
    flushSamples: (): Promise<void> => background.track('keep a sample', sampler.flush()),
    onWritten(file: string): void {
      watch.noteWritten(file);
      edits.syncWithDisk(file);
    },
    addNote: async (id: string, text: string) => (await sessions.reach(id)).session.memory.addNote(text),
    /** Tells the owner of an edit that was made while nobody watched. */
    reportEdit(session: string, what: string, why: string): void {
      const run = sessions.runOf(session);
      if (!run) return;
      const where = run === 'heartbeat' ? 'a beat' : `the job ${run.replace(/^job:/, '')}`;
      reports.report(`In ${where}, the agent ${what}: ${why}`, session).catch(() => {});
    },
    /** What the user has decided about proposals and edits, for a session's next turn. */
    takeVerdicts: async (session: string): Promise<string[]> =>
      workspace.orElse('read the verdicts', () => workspace.verdicts.take(session), []),
    async toolStarts(session: string, use: ToolUse): Promise<void> {
      await snapshot();
      await watch.starts(session, use);
    },
    toolArgsReplaced: (session: string, use: ToolUse & { args: unknown }) => calls.replaceArgs(session, use),
    /** `ranSince` is left out for a tool that did not run. */
    toolEnded: (session: string, use: ToolUse, ranSince?: number) => watch.ends(session, use, ranSince),
  };
}
