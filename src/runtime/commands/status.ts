import { readHeartbeatStatus, settingsInForce } from '../../actors/heartbeat/heartbeat-status.js';
import { storedJobsStatus } from '../../actors/job/jobs-status.js';
import { signatureOf, statOf } from '../../support/files.js';
import { isoTime } from '../../support/local-time.js';
import { findHooks, hookPath } from '../../workspace/editable/find-hooks.js';
import { Deliveries } from '../../workspace/inbox/deliveries.js';
import { describeCovered } from '../../workspace/settings/coverage.js';
import type { Workspace } from '../../workspace/workspace.js';
import type { Answer, Style } from './answer.js';
import { type BrokenHook, brokenHooks } from './broken-hooks.js';
import { type Status, statusScreen } from './status-screen.js';

export async function showStatus(workspace: Workspace, style: Style): Promise<Answer> {
  const status = await statusOf(workspace, await brokenHooks(workspace));
  return { text: statusScreen(status, Date.now(), style), json: status };
}

export async function statusOf(workspace: Workspace, broken: BrokenHook[]): Promise<Status> {
  const { root } = workspace;
  const { problems, settings } = settingsInForce(workspace);
  const { jobs, problems: jobProblems } = await storedJobsStatus(workspace);
  const time = (instant: number | string): string => isoTime(new Date(instant).getTime(), settings.timezone);
  const inbox = workspace.inbox.file;
  const { reports, retries } = inbox.read();
  const failing = retries.filter(({ file, version }) => version === signatureOf(statOf(hookPath(root, file))));
  return {
    workspace: root,
    heartbeat: await readHeartbeatStatus(workspace),
    jobs,
    jobProblems,
    settingsProblems: problems,
    brokenHooks: broken,
    hooks: findHooks(root).map(({ file }) => ({ file, covers: describeCovered(settings, file) })),
    confinement: { level: settings.confine, grants: settings.hook_grants },
    probations: workspace.probations.open().map(({ file, until }) => ({ file, until: time(until) })),
    proposals: workspace.proposals.list().map(({ id, file, subject, created }) => ({ id, file, subject, created })),
    unread: reports.filter(({ read }) => !read).length,
    deliveries: new Deliveries(inbox)
      .queues(failing)
      .map(({ file, ids, failures, retryAt }) => ({ file, waiting: ids.length, tries: failures, next: time(retryAt) })),
  };
}
