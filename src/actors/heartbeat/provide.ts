import { fromCallback } from 'xstate';
import { blindLimitsAfter } from '../../machines/heartbeat/blind-limits.js';
import { heartbeatMachine } from '../../machines/heartbeat/heartbeat-machine.js';
import type { Ledger } from '../../machines/heartbeat/ledger.js';
import type { Facts, HeartbeatContext } from '../../machines/heartbeat/setup.js';
import { without } from '../../machines/heartbeat/steering.js';
import { reserveFor } from '../../machines/job/reserve.js';
import { HEARTBEAT_RUN } from '../../machines/run/run.js';
import { actor, onChange } from '../../support/actors.js';
import { toLedger } from '../../workspace/records/stored-ledger.js';
import { requestsFor } from '../job/requests.js';
import { answerRequests, type EndedAttempt, recordAttempt, tellLongWait, tellRecovery } from '../run/attempts.js';
import { budgetNow } from '../run/budget.js';
import { provideRun } from '../run/provide.js';
import { abortRun, abortTurns } from '../run/stop-turns.js';
import type { Services } from '../services.js';
import { askHeartbeat, recoverBeat } from './ask-heartbeat.js';
import { cleanUp, openSession, removeSession, startSession } from './beat-session.js';
import { findTarget } from './beat-target.js';
import { tellBudget, tellFailures, tellFreshSession, tellGivenUp } from './tell-owner.js';

/** The heartbeat machine, with actors that use the lock, the state file, the hooks and the host. */
export function provideHeartbeat(services: Services): typeof heartbeatMachine {
  const { workspace, heartbeat, jobs, queue, background, sessions } = services;
  const { log } = workspace;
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
        const stop = jobs.keep(queue);
        return () => {
          stop();
          const atWorkForJobs = sessions.turns.atWork((run) => run !== HEARTBEAT_RUN);
          background.track('abort a run', abortTurns(sessions, atWorkForJobs));
        };
      }),
      queue: queue.place,
      look: actor(async ({ ledger }) => look(services, ledger)),
      prepare: actor(({ ledger }) => background.watch('beat', findTarget(services, ledger))),
      startNew: actor(({ target }) => cleanUp(services, 'new', target)),
      archive: actor(({ target }) => cleanUp(services, 'archive', target)),
      compact: actor(({ target }) => cleanUp(services, 'compact', target)),
      ask: actor(async (input, signal) => {
        const { text, whyNoMessage } = await askHeartbeat(services, input, signal);
        return { failed: text.failures.length > 0, hasMessage: text.user !== undefined, text, whyNoMessage };
      }),
      recover: actor(async (input, signal) => ({ text: await recoverBeat(services, input, signal) })),
      openSession: actor(({ target }) => openSession(services, target)),
      startFresh: actor(({ target }) => background.watch('start a fresh session', startSession(services, target))),
      save: actor(({ ledger }) => heartbeat.save(ledger)),
      beat: provideRun(services),
      readClock: actor(async () => ({ now: Date.now() })),
    },
    guards: { beatKeepsNoTime: () => false },
    actions: {
      saveLedger: ({ context }) => heartbeat.saveIfChanged(context.ledger),
      shareCauses: ({ context: { errands } }) => {
        heartbeat.isRegular = errands.wakes.length + errands.requests.length === 0;
      },
      commit: ({ context }) => {
        recordAttempt(services, endedBeat(context));
        for (const limit of blindLimitsAfter(context.plan, context.attempt, context.ledger.model)) log.alert(limit);
      },
      answerRequests: ({ context }) => answerRequests(services, context.errands.requests, endedBeat(context)),
      dropWakes: ({ context: { appointment, served } }) => {
        if (appointment.wakes.length === 0) return;
        const saving = heartbeat.steer((steering) => without(steering, served));
        background.track('save the steering', saving);
      },
      deleteFresh: ({ context: { ledger } }) =>
        void background.track('delete an empty session', removeSession(services, ledger.session ?? '')),
      reportFailedRun: ({ context: { attempt } }) => {
        if (attempt.outcome === 'failed') log.once({ level: 'error', message: `A beat failed: ${attempt.reason}` });
      },
      alertFresh: ({ context }) => tellFreshSession(services, context),
      alertFailures: ({ context }) => tellFailures(services, context),
      alertGivenUp: ({ context }) => tellGivenUp(services, context),
      alertLongWait: ({ context }) => tellLongWait(services, endedBeat(context), context.ledger.notBefore),
      alertRecovery: () => tellRecovery(services, HEARTBEAT_RUN, 'Beats work again.'),
      alertBudget: ({ context }) => tellBudget(services, context),
      abortTurn: abortBeat,
      abortCrashedRun: abortBeat,
    },
  });
}

function look(services: Services, ledger: Ledger): Facts & { stored: Ledger } {
  const { workspace, heartbeat, sessions, queue } = services;
  const budget = { ...budgetNow(services), ledger };
  const busy = sessions.busyAnywhere();
  try {
    const steering = workspace.steering.read();
    return {
      now: budget.now,
      plan: budget.plan,
      reserve: reserveFor(budget),
      jobIsRunning: !queue.isEmpty,
      ownBusy: busy.some((id) => id === ledger.session),
      othersBusy: busy.some((id) => id !== ledger.session),
      stored: toLedger(heartbeat.state()),
      steering: { ...steering, requests: requestsFor(undefined, steering) },
    };
  } catch (error) {
    // A steering file that can't be read may hold a pause. So the error is passed on, and no beat comes.
    workspace.log.trouble('read the steering', error);
    throw error;
  }
}

function endedBeat({ attempt, ledger, answer }: HeartbeatContext): EndedAttempt {
  return { run: HEARTBEAT_RUN, attempt, session: ledger.session ?? undefined, answer: answer ?? undefined };
}
