import { fromCallback } from 'xstate';
import { blindLimits, blindLimitsAfter } from '../../machines/heartbeat/blind-limits.js';
import { heartbeatMachine } from '../../machines/heartbeat/heartbeat-machine.js';
import type { HeartbeatContext } from '../../machines/heartbeat/setup.js';
import { type Steering, without } from '../../machines/heartbeat/steering.js';
import type { RunTarget } from '../../machines/run/run.js';
import { HEARTBEAT_RUN } from '../../machines/run/run.js';
import { actor, onChange } from '../../support/actors.js';
import { messageOf } from '../../support/errors.js';
import { toLedger } from '../../workspace/records/stored-ledger.js';
import { toPlan } from '../../workspace/settings/plan.js';
import { commitLater } from '../base-services.js';
import { requestsFor } from '../job/requests.js';
import { provideRun } from '../run/provide.js';
import { abortRun, abortTurns } from '../run/stop-turns.js';
import type { Services } from '../services.js';
import { askHeartbeat, recoverBeat } from './ask-heartbeat.js';
import {
  archiveSession,
  compactSession,
  openSession,
  removeSession,
  type SessionStep,
  startSession,
} from './beat-session.js';
import { findTarget } from './beat-target.js';
import {
  describeOutcome,
  tellBeatGivenUp,
  tellBudget,
  tellFailures,
  tellFreshSession,
  tellRecovery,
} from './tell-owner.js';

/** The heartbeat machine, with actors that use the lock, the state file, the hooks and the host. */
export function provideHeartbeat(services: Services): typeof heartbeatMachine {
  const { workspace, heartbeat, jobs, queue, background, hosts, sessions } = services;
  const { log, root } = workspace;

  /** Runs a cleanup. If there is no session yet, there is nothing to clean up, and the beat makes one. */
  async function cleanUp(policy: string, step: typeof archiveSession, target: RunTarget) {
    const what = `clean up the heartbeat session (${policy})`;
    // The summary counts toward the budget, even if a person was the last to speak in the session.
    if (target.session && policy === 'compact')
      (await sessions.reach(target.session.id)).actor.send({ type: 'delegated', run: HEARTBEAT_RUN });
    const session = target.session && (await background.watch(what, step(services, target, target.session)));
    return { session: session?.id ?? null, target: { ...target, session } };
  }
  async function open(step: SessionStep, target: RunTarget) {
    const session = await step(services, target);
    return { session: session.id, target: { ...target, session } };
  }
  // A steering file that can't be read may hold a pause. So the error is passed on, and no beat comes.
  const readSteering = (): Steering => {
    try {
      const steering = workspace.steering.read();
      return { ...steering, requests: requestsFor(undefined, steering) };
    } catch (error) {
      log.trouble('read the steering', error);
      throw error;
    }
  };

  const abortBeat = ({ context }: { context: HeartbeatContext }): void =>
    void background.track('abort the beat', abortRun(services, HEARTBEAT_RUN, context.target));

  return heartbeatMachine.provide({
    actors: {
      claim: actor((_, signal) => background.watch("take the heartbeat's lock", heartbeat.claim(signal))),
      holdLock: fromCallback(({ sendBack }) => {
        heartbeat.lock.watch(() => sendBack({ type: 'lock.lost' }));
        return () => void background.track("release the heartbeat's lock", heartbeat.lock.release());
      }),
      watchSettings: onChange('settings.changed', () => workspace.settingsReading()),
      watchSteering: onChange('steering.changed', () =>
        workspace.orElse('read the steering', () => workspace.steering.signature(), ''),
      ),
      keepJobs: fromCallback(() => {
        const stop = jobs.keep();
        return () => {
          stop();
          background.track(
            'abort a run',
            abortTurns(
              sessions,
              sessions.turns.atWork((run) => run !== HEARTBEAT_RUN),
            ),
          );
        };
      }),
      queue: queue.place,
      look: actor(async ({ ledger }) => {
        const plan = toPlan(workspace.settingsReading());
        const busy = sessions.busyAnywhere();
        return {
          now: Date.now(),
          plan,
          reserve: jobs.reserve(plan, ledger),
          jobIsRunning: !queue.isEmpty,
          ownBusy: busy.some((id) => id === ledger.session),
          othersBusy: busy.some((id) => id !== ledger.session),
          stored: toLedger(heartbeat.state()),
          steering: readSteering(),
        };
      }),

      prepare: actor(async ({ ledger }) => {
        const onStranded = (error: unknown): void =>
          log.once({
            level: 'warn',
            message: `The heartbeat gets a new session, since opencode could not move its old one: ${messageOf(error)}`,
          });
        const wanted = { root, ledger, settings: workspace.settings, remembered: heartbeat.state().model, onStranded };
        const found = await background.watch('beat', findTarget(hosts, wanted));
        if (found.model)
          for (const limit of blindLimits(toPlan(workspace.settingsReading()), found.model)) log.alert(limit);
        return found;
      }),

      startNew: actor(({ target }) => cleanUp('new', startSession, target)),
      archive: actor(({ target }) => cleanUp('archive', archiveSession, target)),
      compact: actor(({ target }) => cleanUp('compact', compactSession, target)),

      ask: actor(async ({ target, note }, signal) => {
        await workspace.repository.catchUp();
        const text = await askHeartbeat(services, { target, note }, signal);
        return { failed: text.failures.length > 0, hasMessage: text.user !== undefined, text };
      }),

      recover: actor(async (input, signal) => ({ text: await recoverBeat(services, input, signal) })),

      openSession: actor(({ target }) => open(openSession, target)),
      startFresh: actor(({ target }) => background.watch('start a fresh session', open(startSession, target))),

      save: actor(({ ledger }) => heartbeat.save(ledger)),

      beat: provideRun(services),
      readClock: actor(async () => ({ now: Date.now() })),
    },

    guards: { beatKeepsNoTime: () => false },
    actions: {
      reportFailedRun: ({ context: { attempt } }) => {
        if (attempt.outcome === 'failed')
          log.once({ level: 'error', message: `A beat failed: ${attempt.reason}`, alert: true });
      },
      saveLedger: ({ context }) => heartbeat.saveIfChanged(context.ledger),
      shareCauses: ({ context: { errands } }) => {
        heartbeat.isRegular = errands.wakes.length + errands.requests.length === 0;
      },
      commit: ({ context: { attempt, ledger, plan, answer } }) => {
        const { time, outcome, reason, tokens, cost } = attempt;
        const past = {
          kind: 'beat',
          time,
          outcome,
          reason,
          tokens,
          cost,
          answer: answer ?? undefined,
          session: ledger.session ?? undefined,
        } as const;
        if (outcome !== 'skipped' || tokens) background.track('add to the history', workspace.history.addRun(past));
        for (const limit of blindLimitsAfter(plan, attempt, ledger.model)) log.alert(limit);
        const message = `Heartbeat ${describeOutcome(attempt)}`;
        const cleaned = attempt.cleanup ? ` (cleanup: ${attempt.cleanup})` : '';
        log.write({
          level: ledger.failures ? 'warn' : 'info',
          session: ledger.session ?? undefined,
          message: message + cleaned,
        });
        commitLater(services, 'Heartbeat');
      },
      answerRequests: ({ context: { errands, attempt, ledger, answer } }) => {
        if (errands.requests.length === 0) return;
        const answered = workspace.steering.answer(errands.requests, {
          beat: attempt,
          session: ledger.session,
          answer,
        });
        background.track('answer `opencode-evolve beat`', answered);
      },
      dropWakes: ({ context: { appointment, served } }) => {
        if (appointment.wakes.length > 0)
          background.track(
            'save the steering',
            heartbeat.steer((now) => without(now, served)),
          );
      },
      deleteFresh: ({ context: { ledger } }) =>
        void background.track('delete an empty session', removeSession(services, ledger.session ?? '')),
      alertFresh: ({ context }) => tellFreshSession(log, context.ledger),
      alertFailures: ({ context }) => tellFailures(log, context.ledger, context.attempt),
      alertGivenUp: ({ context: { appointment, attempt } }) => {
        const { wakes = [] } = workspace.orElse<Steering>('read the steering', readSteering, {});
        tellBeatGivenUp(
          log,
          attempt,
          wakes.flatMap(({ id, note }) => (appointment.wakes.includes(id) ? [note] : [])),
        );
      },
      alertRecovery: () => tellRecovery(log),
      alertBudget: ({ context }) => tellBudget(log, context.plan, context.ledger),
      abortTurn: abortBeat,
      abortCrashedRun: abortBeat,
    },
  });
}
