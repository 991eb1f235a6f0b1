import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { isHeartbeatRunning, NOTHING_RUNS } from '../../actors/heartbeat/heartbeat-status.js';
import { requestPrefixOf } from '../../actors/job/requests.js';
import { describeOutcome } from '../../actors/run/attempts.js';
import type { Job } from '../../machines/job/job.js';
import { messageOf } from '../../support/errors.js';
import { plainText } from '../../support/plain-text.js';
import { choices, oneLine } from '../../support/strings.js';
import { JobFiles } from '../../workspace/jobs/job-files.js';
import { SETTINGS_FILE } from '../../workspace/locate.js';
import type { BeatAnswer } from '../../workspace/records/steering-file.js';
import type { Workspace } from '../../workspace/workspace.js';
import type { Answer, Style } from './answer.js';

const POLL_EVERY = 100;
/** How long the lock may be free, while another process takes over or opencode reloads the plugin. */
const HANDOVER = 7000;

/** Beats now, or runs the job `jobName`. It waits without blocking, so the process that beats may be this one. */
export async function beat(workspace: Workspace, jobName: string | undefined, style: Style): Promise<Answer> {
  const job = jobName === undefined ? undefined : await findJob(workspace, jobName);
  const { heartbeatSafe, problems } = workspace.beatingProcess.settingsReading() ?? workspace.settingsReading();
  if (!heartbeatSafe && !job?.remind)
    throw new Error(['The heartbeat is off until this is fixed:', ...problems].join('\n'));
  if (!isHeartbeatRunning(workspace)) throw new Error(NOTHING_RUNS);
  style.sayWaiting?.('Beating.');
  const { beat, session, answer } = await askForBeat(workspace, job?.name);
  const { outcome, reason = null, tokens = 0, cost = 0, cleanup = null } = beat;
  const details = [
    tokens && `${tokens} tokens`,
    cost && `$${Number(cost.toPrecision(3))}`,
    cleanup && `cleanup: ${cleanup}`,
  ];
  const spent = details.filter(Boolean).join(', ');
  const summary = `${job ? `Job ${job.name}` : 'Heartbeat'} ${describeOutcome(beat)}${spent && ` (${spent})`}`;
  return {
    text: plainText(answer ? `${summary}\n\n${answer}` : summary),
    json: { outcome, reason, answer, tokens, cost, cleanup, session },
    isBadNews: outcome !== 'ok' && outcome !== 'skipped',
  };
}

/** Takes the job's name, or the path of its file. */
async function findJob(workspace: Workspace, given: string): Promise<Job> {
  const { settings } = workspace.beatingProcess.settingsReading() ?? workspace.settingsReading();
  if (!settings.jobs) throw new Error(`Jobs are off. Set "jobs": true in ${SETTINGS_FILE}.`);
  const { jobs, problems } = await new JobFiles(workspace.root, () => settings).list();
  const isMeant = ({ name }: { name: string }): boolean => [name, `${name}.md`, `jobs/${name}.md`].includes(given);
  const job = jobs.find(isMeant);
  if (job) return job;
  const names = jobs.map(({ name }) => name);
  throw new Error(
    problems.find(isMeant)?.message ??
      `There is no job "${oneLine(given, 80)}". The jobs are: ${choices(given, names)}.`,
  );
}

/** Asks the process that beats for a beat, or for a run of `job`. It waits for the answer even if another process takes over. */
export async function askForBeat(workspace: Workspace, job?: string): Promise<BeatAnswer> {
  const { steering } = workspace;
  const id = (job === undefined ? '' : requestPrefixOf(job)) + randomUUID();
  const problemWithJob = async (): Promise<unknown> => job && findJob(workspace, job).then(() => undefined, messageOf);
  const withdraw = await steering.request(id);
  try {
    for (let seen = performance.now(); performance.now() - seen < HANDOVER; await sleep(POLL_EVERY)) {
      const answer = steering.answerTo(id);
      if (answer) return answer;
      if (isHeartbeatRunning(workspace) && !(await problemWithJob())) seen = performance.now();
    }
    if (job !== undefined && isHeartbeatRunning(workspace)) await findJob(workspace, job);
    throw new Error(`opencode ended before the beat did. ${NOTHING_RUNS}`);
  } finally {
    await withdraw();
  }
}
