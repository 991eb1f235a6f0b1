import type { Host } from '../../host/host.js';
import type { Job } from '../../machines/job/job.js';
import type { JobContext, JobWork } from '../../machines/job/setup.js';
import { type RunTarget, type RunText, runOfJob } from '../../machines/run/run.js';
import { statOf } from '../../support/files.js';
import { dayAndTime } from '../../support/local-time.js';
import { removeSession } from '../heartbeat/beat-session.js';
import { checkAgentAndModel } from '../run/agent-and-model.js';
import type { Services } from '../services.js';
import { readRecord } from '../session/memory.js';
import { messageFor } from './message.js';
import { tellUnreachable } from './tell-owner.js';

/** Checks the job's agent and model, makes a fresh session where the job runs, and writes its message. */
export async function openJobSession(services: Services, work: JobWork): Promise<{ target: RunTarget; text: RunText }> {
  const { settings, inbox } = services.workspace;
  const { job } = work;
  const host = await hostOfJob(services, job);
  const { agent, model } = await checkAgentAndModel(services, host, job);
  const [now, { timezone }] = [Date.now(), settings];
  const id = await host.createSession(`job: ${job.name} (${dayAndTime(now, timezone)})`);
  const user = messageFor(work, { now, timezone, reports: inbox.reportsOf(runOfJob(job.name)) });
  return {
    target: { home: host.directory, session: { id, directory: host.directory }, agent, model },
    text: { user, failures: [] },
  };
}

/** Gives the host of the job's project, or without one that of the workspace. If the project is out of reach, the job runs nowhere else. */
export async function hostOfJob(services: Services, job: Job): Promise<Host> {
  const { hosts, workspace } = services;
  const { directory } = job;
  if (directory === undefined) return (await hosts.reach(workspace.root)) ?? hosts.any();
  const isFolder = statOf(directory)?.isDirectory();
  const host = isFolder && (await hosts.reach(directory));
  if (host) return host;
  const cause = isFolder
    ? `opencode does not load the plugin in its directory, ${directory}. \`opencode-evolve init --register\` adds it for all folders`
    : `its directory, ${directory}, is gone or is no folder`;
  tellUnreachable(services, job, cause);
  throw new Error(cause);
}

/** Deletes the oldest of the job's sessions, unless a person has spoken in it, which makes it theirs. */
export function deleteOldSession(services: Services, { name, record }: JobContext): void {
  const [oldest = ''] = record.sessions;
  if (readRecord(services.workspace, oldest).run !== null)
    services.background.track(`delete an old session of the job ${name}`, removeSession(services, oldest));
}
