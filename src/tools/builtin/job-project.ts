import { isDeepStrictEqual } from 'node:util';
import { isWithin, trace } from '../../hooks/confinement/paths.js';
import { projectOf } from '../../hooks/confinement/project.js';
import type { Job } from '../../machines/job/job.js';
import type { Workspace } from '../../workspace/workspace.js';
import type { Call } from '../tool.js';

/**
 * Gives the project that a new job gets from the session that sets it, which is none in the workspace. A beat, and a job
 * with no project, may run in whichever folder loaded the plugin, so their folder says nothing.
 */
export async function projectOfCall({ root, jobs }: Workspace, { session }: Call): Promise<string | undefined> {
  const { directory = '', job, heartbeat } = session.ref();
  if (heartbeat) return undefined;
  if (job !== undefined && !(await jobs.list()).jobs.find(({ name }) => name === job)?.directory) return undefined;
  const project = projectOf(directory);
  return project && !isWithin(trace(root).real, trace(directory).real) ? project.root : undefined;
}

/**
 * Throws if a job would get a new task in another project than the caller's. A chat that is in no project may do that,
 * since the owner manages their jobs there.
 */
export function assertMayGiveTask(before: Job | undefined, job: Job, project: string | undefined, call: Call): void {
  const { job: callingJob, heartbeat } = call.session.ref();
  const taskOf = (each?: Job) => [each?.prompt, each?.watch, each?.remind];
  if (job.directory === undefined || isDeepStrictEqual(taskOf(before), taskOf(job))) return;
  if (project === undefined ? !callingJob && !heartbeat : project === projectOf(job.directory)?.root) return;
  throw new Error(
    `Nothing was saved: the job "${job.name}" runs in ${job.directory}, and its task can't be changed from here. For a new job, use another name.`,
  );
}

/** Says where a job runs, unless both the job and the caller are in the workspace. */
export function describePlace({ directory, remind }: Job, project: string | undefined): string {
  if (remind) return '';
  if (directory !== undefined) return `\nIt runs in the project ${directory}.`;
  return project === undefined ? '' : '\nIt runs in the workspace, not in this project.';
}
