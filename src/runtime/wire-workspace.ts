import { fromPromise } from 'xstate';
import { workspaceMachine } from '../machines/workspace/workspace-machine.js';
import { ended } from '../support/actors.js';
import type { Parts } from './parts.js';
import { wireDelivery } from './wire-delivery.js';
import { wireHeartbeat } from './wire-heartbeat.js';
import { wireHookEdit } from './wire-hook-edit.js';
import { wireSession } from './wire-session.js';

/** The root machine, with working children. */
export function wireWorkspace(parts: Parts): typeof workspaceMachine {
  const { hooks, sessions, edits, background, workspace, children, reports } = parts;
  return workspaceMachine.provide({
    actors: {
      session: wireSession(parts),
      hookEdit: wireHookEdit(parts),
      heartbeat: wireHeartbeat(parts),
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
      startSpares: () => void background.track('prewarm', hooks.prewarm(children.isOpen)),
      killSpares: () => hooks.spares.drop(),
      reportCrash: ({ event }) => workspace.log.trouble('keep an actor running', (event as { error?: unknown }).error),
    },
    guards: { aSessionIsBusy: () => sessions.busyHere().length > 0 },
  });
}
