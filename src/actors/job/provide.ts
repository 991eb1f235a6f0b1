import { isDeepStrictEqual } from 'node:util';
import type { Host } from '../../host/host.js';
import type { Job } from '../../machines/job/job.js';
import { jobMachine } from '../../machines/job/job-machine.js';
import type { JobFacts, JobWork } from '../../machines/job/setup.js';
import { runOfJob } from '../../machines/run/run.js';
import { actor } from '../../support/actors.js';
import { dayAndTime } from '../../support/local-time.js';
import { toPlan } from '../../workspace/settings/plan.js';
import { commitLater } from '../base-services.js';
import { removeSession } from '../heartbeat/beat-session.js';
import { describeOutcome } from '../heartbeat/tell-owner.js';
import { checkAgentAndModel } from '../run/agent-and-model.js';
import { provideRun } from '../run/provide.js';
import { abortRun } from '../run/stop-turns.js';
import type { Services } from '../services.js';
import { readRecord } from '../session/memory.js';
import { messageFor } from './message.js';
import { requestsFor } from './requests.js';
import { tellGivenUp, tellJobRecovery, tellPutOff, tellSlowed } from './tell-owner.js';
import { callWatchedTool } from './watch-tool.js';

/** The job machine, with actors that use the job's file and record, the hooks and the host. */
export function provideJob(services: Services): typeof jobMachine {
  const { workspace, background, hosts, heartbeat, jobs, queue, reports } = services;
  const { root, log, jobRecords } = workspace;
  const findJob = async (name: string) => (await workspace.jobs.list()).jobs.find((job) => job.name === name);
  const agentOf = (job: Job): string => job.agent ?? workspace.settings.heartbeat_agent;
  const home = async (): Promise<Host> => (await hosts.reach(root)) ?? hosts.any();

  async function look(name: string): Promise<JobFacts> {
    const job = (await findJob(name)) ?? null;
    const plan = toPlan(workspace.settingsReading());
    const obstacle = plan.broken ? 'a setting is wrong' : heartbeat.spent(plan);
    const steering = workspace.steering.read();
    const { timezone } = plan;
    return {
      now: Date.now(),
      job,
      timezone,
      timeout: job?.timeout ?? plan.timeout,
      obstacle,
      pause: steering.pause,
      requests: requestsFor(name, steering),
    };
  }

  async function openSession(work: JobWork) {
    const { job } = work;
    const { timezone, model: setting } = workspace.settings;
    const host = await home();
    const wanted = {
      agent: agentOf(job),
      agentKey: job.agent ? 'agent' : 'heartbeat_agent',
      model: job.model ?? setting,
      remembered: heartbeat.state().model,
    };
    const { agent, model } = await checkAgentAndModel(host, wanted);
    const now = Date.now();
    const id = await host.createSession(`job: ${job.name} (${dayAndTime(now, timezone)})`);
    const user = messageFor(work, { now, timezone, reports: workspace.inbox.reportsOf(runOfJob(job.name)) });
    return {
      target: { home: host.directory, session: { id, directory: host.directory }, agent, model },
      text: { user, failures: [] },
    };
  }

  return jobMachine.provide({
    actors: {
      load: actor(({ name }) =>
        background.watch(
          `read the job ${name}`,
          look(name).then((facts) => ({ ...facts, record: jobRecords.at(name).read() })),
        ),
      ),
      look: actor(({ name }) => background.watch(`read the job ${name}`, look(name))),
      queue: queue.place,
      save: actor(({ name, record }) => background.watch("save a job's record", jobRecords.at(name).write(record))),
      remind: actor(({ job }) => reports.remind(job.name, job.prompt)),
      watch: actor(async ({ job }, signal) => {
        return callWatchedTool(
          services,
          await home(),
          { job: job.name, agent: agentOf(job), tool: '', args: {}, ...job.watch },
          signal,
        );
      }),
      openSession: actor(openSession),
      run: provideRun(services),
      readClock: actor(async () => ({ now: Date.now() })),
      removeFile: actor(async ({ job }) => {
        const turn = await workspace.repository.takeTurn();
        try {
          // The file is committed first, so that git still has it afterwards.
          await turn.catchUp();
          if ((await findJob(job.name))?.when !== job.when) return;
          workspace.orElse(`remove the job ${job.name}`, () => workspace.jobs.remove(job.name), false);
          await turn.commit(`Remove the job ${job.name}, which is done`);
        } finally {
          await turn.release();
        }
      }),
    },
    actions: {
      saveRecord: ({ context: { name, record } }) => {
        // The chart asks for this each minute, and a stored record has its keys in another order.
        const saving = jobRecords
          .at(name)
          .update((stored) => (isDeepStrictEqual(stored, JSON.parse(JSON.stringify(record))) ? undefined : record));
        background.track("save a job's record", saving);
      },
      commit: ({ context: { name, attempt, outcome, target } }) => {
        const session = target.session?.id;
        const isIdle = attempt.outcome === 'skipped';
        const level = isIdle ? 'debug' : attempt.outcome === 'ok' ? 'info' : 'warn';
        log.write({ level, session, message: `Job ${name} ${describeOutcome(attempt)}` });
        if (isIdle) return;
        const { time, reason, tokens, cost } = attempt;
        const past = {
          kind: 'job',
          job: name,
          time,
          outcome: attempt.outcome,
          reason,
          tokens,
          cost,
          answer: outcome.answer,
          session,
        } as const;
        background.track('add to the history', workspace.history.addRun(past));
        commitLater(services, `Job ${name}`);
      },
      answerRequests: ({ context: { requests, attempt, target, outcome } }) => {
        const answer = { beat: attempt, session: target.session?.id ?? null, answer: outcome.answer ?? null };
        if (requests.length > 0)
          background.track('answer `opencode-evolve beat`', workspace.steering.answer(requests, answer));
      },
      abortTurn: ({ context: { name, target } }) =>
        void background.track('abort a run', abortRun(services, runOfJob(name), target)),
      deleteOldSession: ({ context: { name, record } }) => {
        const [oldest = ''] = record.sessions;
        // A session in which a person has spoken is theirs.
        if (readRecord(workspace, oldest).run !== null)
          background.track(`delete an old session of the job ${name}`, removeSession(services, oldest));
      },
      alertGivenUp: ({ context }) => tellGivenUp(log, context),
      alertRecovery: ({ context }) => tellJobRecovery(log, context),
      alertPutOff: ({ context }) => tellPutOff(log, context),
      alertSlowed: ({ context }) => tellSlowed(log, context),
      dismiss: ({ context }) => jobs.dismiss(context.name),
    },
  });
}
