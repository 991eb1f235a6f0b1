import { bytesOf } from '../../../machines/hook-edit/edit.js';
import { limits } from '../../../support/limits.js';
import { fileDiff } from '../../../workspace/editable/text-diff.js';
import { commitsIn, diffOfCommit, headOf } from '../../../workspace/git/history.js';
import type { PastChange, PastPace, PastRun } from '../../../workspace/records/history.js';
import type { Proposal } from '../../../workspace/records/proposals.js';
import type { Workspace } from '../../../workspace/workspace.js';

/** The folders whose files decide what the agent does. */
export const AGENTS_FOLDERS = ['hooks', 'prompts', 'tests', 'jobs'];

/** A commit that the plugin has no record of: one made by hand, by another tool, or by an earlier release. */
export interface OtherCommit extends Pick<PastChange, 'id' | 'time' | 'reason' | 'file'> {
  kind: 'edit';
  outcome: 'committed';
  commit: string;
  files: string[];
}

export type TimelineEntry = PastRun | PastPace | PastChange | OtherCommit;

/** All that has happened, the oldest first. An edit's id is that of its commit, if it has one, so `revert` takes it. */
export async function readTimeline(workspace: Workspace): Promise<TimelineEntry[]> {
  const { root, history, proposals } = workspace;
  const changes = history.changes().map((change) => ({ ...change, id: change.commit?.slice(0, 8) ?? change.id }));
  const waiting = await Promise.all(proposals.list().map(toPastChange));
  const commits = (await headOf(root)) ? await commitsIn(root, AGENTS_FOLDERS, limits.pastChanges) : [];
  const byCommit = new Map(changes.map((change) => [change.commit, change]));

  // git keeps whole seconds, so a commit's time is moved up to that of the commit before it, to keep their order.
  let latest = 0;
  const others = commits.toReversed().flatMap(({ id, time, subject, files }): OtherCommit[] => {
    const known = byCommit.get(id);
    latest = known?.time ?? (latest - time < 1000 ? Math.max(time, latest + 1) : time);
    const file = files.length > 3 ? `${files.length} files` : files.join(', ');
    return known
      ? []
      : [
          {
            id: id.slice(0, 8),
            time: latest,
            kind: 'edit',
            outcome: 'committed',
            reason: subject,
            commit: id,
            file,
            files,
          },
        ];
  });
  return [...others, ...history.runs(), ...history.paces(), ...changes, ...waiting].sort((a, b) => a.time - b.time);
}

export function diffOfEntry(root: string, entry: TimelineEntry): Promise<string> | string | undefined {
  if ('files' in entry) return diffOfCommit(root, entry.commit, AGENTS_FOLDERS);
  return 'diff' in entry ? entry.diff : undefined;
}

export async function toPastChange(proposal: Proposal): Promise<PastChange> {
  const { id, created, file, session, subject, reason = subject, cases, grants } = proposal;
  const diff = await fileDiff(file, bytesOf(proposal, 'before'), bytesOf(proposal, 'candidate'));
  const time = Date.parse(created) || 0;
  return {
    id,
    time,
    kind: 'proposal',
    outcome: 'waiting',
    by: 'agent',
    file,
    session,
    reason,
    diff,
    grants,
    cases: cases?.map(({ name }) => name),
  };
}
