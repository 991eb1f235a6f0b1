import { jobOfRun, type RunName } from '../../machines/run/run.js';
import type { Workspace } from '../../workspace/workspace.js';

/**
 * Since when a job must have been saying the same, for a report to be a repeat. Each run of a watch follows a change,
 * so only the attempts since its last good run count. Another job may have seen a change in a run that said nothing.
 */
export function unchangedSince(workspace: Workspace, run: string | undefined): number {
  const job = jobOfRun(run as RunName | undefined);
  if (job === undefined) return 0;
  const record = workspace.orElse("read a job's record", () => workspace.jobRecords.at(job).read(), undefined);
  const last = record?.recent.findLast(({ outcome }) => outcome === 'ok');
  if (!last) return 0;
  return record?.watch ? (last.ended ?? last.time) + 1 : last.time;
}
