import { Edits } from '../actors/hook-edit/edits.js';
import { ToolCalls } from '../actors/hook-edit/tool-calls.js';
import type { ToolUse } from '../host/requests.js';
import { LULL } from '../machines/lull.js';
import { lazy } from '../support/lazy.js';
import { Activity } from '../workspace/git/activity.js';
import type { BaseParts } from './base-parts.js';

/** What watches over changes to the workspace: edits, probation and commits. */
export function editParts({ children, workspace, background, hooks }: BaseParts) {
  const { repository } = workspace;
  const edits = new Edits({ children, store: workspace });
  /** Commits all changes, beside whatever is going on. */
  const commit = (cause: string): void => void background.track('commit', repository.commit(cause, LULL));
  /** The `initial` commit, before which no tool runs. */
  const snapshot = lazy(() => background.track('commit', repository.snapshot()));

  const activity = new Activity();
  const calls = new ToolCalls(activity);

  repository.attributeBy(activity);
  hooks.on('ran', (hook, run, session) => {
    activity.begin(Date.now() - run.duration)();
    edits.noteRun(hook, run, session);
  });
  hooks.on('discovered', (hook) => edits.noteVersion(hook));

  return {
    edits,
    commit,
    snapshot,
    /** An agent calls a tool, ours or not. The call waits for this. */
    toolStarts: (session: string, use: ToolUse): Promise<void> => snapshot().then(() => calls.start(session, use)),
    /** The call has ended, well or not. */
    toolEnded: (session: string, use: ToolUse): void => {
      calls.end(session, use);
      commit(`Run ${use.tool}`);
    },
  };
}
