import { fromPromise } from 'xstate';
import { abortTurns } from '../actors/run/stop-turns.js';
import { crashedChild, DELIVERY_ID, workspaceMachine } from '../machines/workspace/workspace-machine.js';
import { ended } from '../support/actors.js';
import type { Parts } from './parts.js';
import { serveInspector } from './serve-inspector.js';
import { wireDelivery } from './wire-delivery.js';
import { wireGate } from './wire-gate.js';
import { wireHeartbeat } from './wire-heartbeat.js';
import { wireHookEdit } from './wire-hook-edit.js';
import { wireJob } from './wire-job.js';
import { wireRun } from './wire-run.js';
import { wireSession } from './wire-session.js';

/** The root machine, with working children. */
export function wireWorkspace(parts: Parts): typeof workspaceMachine {
  const { hooks, sessions, edits, background, workspace, children, reports, delivery } = parts;
  const run = wireRun(parts);
  return workspaceMachine.provide({
    actors: {
      session: wireSession(parts, wireGate(parts)),
      hookEdit: wireHookEdit(parts),
      heartbeat: wireHeartbeat(parts, run),
      job: wireJob(parts, run),
      serveInspector: serveInspector(parts),
      delivery: wireDelivery(parts),
      drain: fromPromise(async () => {
        await Promise.all([...sessions.all().map(({ actor }) => ended(actor)), edits.drain()]);
        await background.settled();
        await reports.close();
        await background.settled();
      }),
    },
    actions: {
      // The root can't be asked for a child while it is still starting.
      startReports: () => queueMicrotask(() => children.isOpen() && reports.start()),
      startSpares: () =>
        void background.track(
          'prewarm',
          hooks.prewarm(() => children.isOpen()),
        ),
      killSpares: () => hooks.spares.drop(),
      reportCrash: ({ context, event }) => {
        const id = crashedChild(event);
        // The delivery gives its lock up when it leaves a state, which a crashed chart never does.
        if (id === DELIVERY_ID) delivery.lock.release();
        // A beat or a job that has crashed can no longer stop its turns at the timeout.
        background.track(
          'abort a run',
          abortTurns(
            sessions,
            sessions.turns.atWork((name) => name === id),
          ),
        );
        const what = id in context.lasting ? `keep the ${id} running, so it is started again` : 'keep an actor running';
        workspace.log.trouble(what, (event as { error?: unknown }).error);
      },
    },
    guards: { aSessionIsBusy: () => sessions.busyHere().length > 0 },
  });
}
