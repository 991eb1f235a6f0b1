import { fromPromise } from 'xstate';
import { crashedChild, DELIVERY_ID, workspaceMachine } from '../machines/workspace/workspace-machine.js';
import { ended } from '../support/actors.js';
import type { Parts } from './parts.js';
import { serveInspector } from './serve-inspector.js';
import { wireDelivery } from './wire-delivery.js';
import { wireGate } from './wire-gate.js';
import { wireHeartbeat } from './wire-heartbeat.js';
import { wireHookEdit } from './wire-hook-edit.js';
import { wireRun } from './wire-run.js';
import { wireSession } from './wire-session.js';

/** The root machine, with working children. */
export function wireWorkspace(parts: Parts): typeof workspaceMachine {
  const { hooks, sessions, edits, background, workspace, children, reports, delivery } = parts;
  return workspaceMachine.provide({
    actors: {
      session: wireSession(parts, wireGate(parts)),
      hookEdit: wireHookEdit(parts),
      heartbeat: wireHeartbeat(parts, wireRun(parts)),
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
        const what = id in context.lasting ? `keep the ${id} running, so it is started again` : 'keep an actor running';
        workspace.log.trouble(what, (event as { error?: unknown }).error);
      },
    },
    guards: { aSessionIsBusy: () => sessions.busyHere().length > 0 },
  });
}
