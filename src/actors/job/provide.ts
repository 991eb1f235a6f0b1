import { isDeepStrictEqual } from 'node:util';
import { jobMachine } from '../../machines/job/job-machine.js';
import type { JobContext } from '../../machines/job/setup.js';
import { runOfJob } from '../../machines/run/run.js';
import { actor } from '../../support/actors.js';
import { KeyedQueue } from '../../support/keyed-queue.js';
import { answerRequests, type EndedAttempt, recordAttempt, tellLongWait, tellRecovery } from '../run/attempts.js';
import { provideRun } from '../run/provide.js';
import { abortRun } from '../run/stop-turns.js';
import type { Services } from '../services.js';
import { lookAtJob, removeFinishedJob } from './job-file.js';
import { deleteOldSession, openJobSession } from './job-session.js';
import { reminderText } from './reminder.js';
import { tellGivenUp, tellPutOff, tellSlowed } from './tell-owner.js';
import { callWatchedTool } from './watch-tool.js';
import { keepWhole, withWholeTexts } from './whole-texts.js';

/** The job machine, with actors that use the job's file and record, the hooks and the host. */
export function provideJob(services: Services): typeof jobMachine {
  const { workspace, background, jobs, queue, reports } = services;
  const { jobRecords } = workspace;
  // Many watches may be due in the same minute, and each look starts processes.
  const looks = new KeyedQueue();

  return jobMachine.provide({
    actors: {
      load: actor(({ name }) => {
        const load = async (record = jobRecords.at(name).read()) => ({
          ...(await lookAtJob(services, name, record)),
          record,
        });
        return background.watch(`read the job ${name}`, load());
      }),
      look: actor(({ name, record }) => background.watch(`read the job ${name}`, lookAtJob(services, name, record))),
      queue: queue.place,
      save: actor(({ name, record }) => background.watch("save a job's record", jobRecords.at(name).write(record))),
      remind: actor((work) => reports.remind(work.job.name, reminderText(work, workspace.settings.timezone))),
      watch: actor((work, signal) =>
        looks.run('', async () => keepWhole(workspace, work, await callWatchedTool(services, work.job, signal))),
      ),
      openSession: actor((work) => openJobSession(services, withWholeTexts(workspace, work))),
      run: provideRun(services),
      readClock: actor(async () => ({ now: Date.now() })),
      removeFile: actor(({ job }) => removeFinishedJob(services, job)),
    },
    actions: {
      saveRecord: ({ context: { name, record } }) => {
        // The chart asks for this each minute, and a stored record has its keys in another order.
        const saving = jobRecords
          .at(name)
          .update((stored) => (isDeepStrictEqual(stored, JSON.parse(JSON.stringify(record))) ? undefined : record));
        background.track("save a job's record", saving);
      },
      commit: ({ context }) => recordAttempt(services, endedRun(context)),
      answerRequests: ({ context }) => answerRequests(services, context.requests, endedRun(context)),
      abortTurn: ({ context: { name, target } }) =>
        void background.track('abort a run', abortRun(services, runOfJob(name), target)),
      deleteOldSession: ({ context }) => deleteOldSession(services, context),
      alertGivenUp: ({ context }) => tellGivenUp(services, context),
      alertLongWait: ({ context }) => tellLongWait(services, endedRun(context), context.record.notBefore),
      alertRecovery: ({ context: { name, job } }) =>
        tellRecovery(
          services,
          runOfJob(name),
          job?.schedule.kind === 'once' ? undefined : `The job "${name}" works again.`,
        ),
      alertPutOff: ({ context }) => tellPutOff(services, context),
      alertSlowed: ({ context }) => tellSlowed(services, context),
      dismiss: ({ context }) => jobs.dismiss(context.name),
    },
  });
}

function endedRun({ name, attempt, target, outcome }: JobContext): EndedAttempt {
  return { run: runOfJob(name), attempt, session: target.session?.id, answer: outcome.answer };
}
