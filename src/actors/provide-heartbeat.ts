import { fromPromise } from 'xstate';
import type { Ledger } from '../machines/heartbeat/ledger.js';
import { toPlan } from '../machines/heartbeat/plan.js';
import { heartbeatMachine } from '../machines/heartbeat-machine.js';
import type { Runtime } from '../runtime/runtime.js';
import { messageOf } from '../support/errors.js';
import { toLedger, toState } from '../workspace/stored-ledger.js';
import { askHeartbeat, type BeatText, recoverBeat } from './ask-heartbeat.js';
import { type BeatTarget, findTarget, startSession } from './beat-target.js';
import { abortBeat, sendBeat } from './send-beat.js';

type WithLedger = { ledger: Ledger };

/** The heartbeat machine, with actors that use the lock, the state file, the hooks and the host. */
export function provideHeartbeat(runtime: Runtime): typeof heartbeatMachine {
  const { workspace, heartbeat, background } = runtime;
  const { log } = workspace;
  // Of the attempt in progress. The chart sets each before it is read.
  let target: BeatTarget;
  let text: BeatText;

  const save = (ledger: Ledger): Promise<void> => workspace.state.update(toState(ledger));
  /** With no session there is nothing to clean up, and the beat makes one. */
  const cleanup = (policy: string, work: (session: NonNullable<BeatTarget['session']>) => Promise<string>) =>
    fromPromise<{ session: string | null }, void>(async () => ({
      session: target.session
        ? await background.watch(`clean up the heartbeat session (${policy})`, work(target.session))
        : null,
    }));

  return heartbeatMachine.provide({
    actors: {
      claim: fromPromise(async () => {
        if (!(await background.watch("take the heartbeat's lock", heartbeat.claim()))) return undefined;
        return { now: Date.now(), ledger: toLedger(workspace.state.read()) };
      }),

      look: fromPromise(async ({ input: { ledger } }) => {
        const busy = runtime.sessions.busyAnywhere();
        return {
          now: Date.now(),
          plan: toPlan(workspace.settingsReading()),
          ownBusy: busy.some((id) => id === ledger.session),
          othersBusy: busy.some((id) => id !== ledger.session),
          stored: toLedger(heartbeat.state()),
        };
      }),

      prepare: fromPromise<void, WithLedger>(async ({ input, signal }) => {
        const found = await background.watch('beat', findTarget(runtime, input.ledger.session));
        signal.throwIfAborted();
        target = found;
      }),

      startNew: cleanup('new', () => startSession(runtime, target)),

      // The old one goes first: if archiving fails, no empty session is left behind at each beat.
      archive: cleanup('archive', async (session) => {
        if (!(await target.host.archive(session))) {
          log.once({ level: 'warn', message: 'This opencode can\'t archive a session, so "archive" acts like "new".' });
        }
        target.session = undefined;
        return startSession(runtime, target);
      }),

      compact: cleanup('compact', async (session) => {
        await target.host.compact(session, target.model);
        return session.id;
      }),

      ask: fromPromise(async ({ signal }) => {
        text = await askHeartbeat(runtime, target, signal);
        return { failed: text.failures.length > 0, hasMessage: text.user !== undefined };
      }),

      recover: fromPromise(async ({ signal }) => {
        text = await recoverBeat(runtime, target, text, signal);
      }),

      openSession: fromPromise(async () => ({ session: target.session?.id ?? (await startSession(runtime, target)) })),

      save: fromPromise<void, WithLedger>(({ input }) => background.watch('save the state', save(input.ledger))),

      beat: fromPromise(({ signal }) =>
        sendBeat(runtime, target, text, signal).catch((error: unknown) => {
          if (!signal.aborted && runtime.isOpen) log.alert(`A beat failed: ${messageOf(error)}`);
          throw error;
        }),
      ),

      abort: fromPromise(() => background.watch('abort the beat', abortBeat(runtime, target))),

      readClock: fromPromise(async () => ({ now: Date.now() })),
    },

    actions: {
      saveLedger: ({ context }) => {
        if (JSON.stringify(toLedger(heartbeat.state())) === JSON.stringify(toLedger(toState(context.ledger)))) return;
        background.track('save the state', save(context.ledger));
      },
      commit: ({ context: { attempt, ledger } }) => {
        const message = `Heartbeat ${attempt.outcome}${attempt.reason ? `: ${attempt.reason}` : ''}`;
        const cleaned = attempt.cleanup ? ` (cleanup: ${attempt.cleanup})` : '';
        log.write({
          level: ledger.failures ? 'warn' : 'info',
          session: ledger.session ?? undefined,
          message: message + cleaned,
        });
        runtime.commit('Heartbeat');
      },
      abortTurn: () => {
        if (target) background.track('abort the beat', abortBeat(runtime, target));
      },
    },
  });
}
