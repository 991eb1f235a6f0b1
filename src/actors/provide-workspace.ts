import { fromPromise } from 'xstate';
import { workspaceMachine } from '../machines/workspace-machine.js';
import type { Runtime } from '../runtime/runtime.js';
import { ended } from '../support/actors.js';
import { provideHeartbeat } from './provide-heartbeat.js';
import { provideHookEdit } from './provide-hook-edit.js';
import { provideSession } from './provide-session.js';

/** The root machine, with working children. */
export function provideWorkspace(runtime: Runtime): typeof workspaceMachine {
  const { hooks, sessions, edits, background, workspace } = runtime;
  return workspaceMachine.provide({
    actors: {
      session: provideSession(runtime),
      hookEdit: provideHookEdit(runtime),
      heartbeat: provideHeartbeat(runtime),
      drain: fromPromise(async () => {
        await Promise.all([...sessions.all().map(({ actor }) => ended(actor)), edits.drain()]);
        await background.settled();
      }),
    },
    actions: {
      startSpares: () =>
        void background.track(
          'prewarm',
          hooks.prewarm(() => runtime.isOpen),
        ),
      killSpares: () => hooks.spares.drop(),
      reportCrash: ({ event }) => workspace.log.trouble('keep an actor running', (event as { error?: unknown }).error),
    },
    guards: { aSessionIsBusy: () => sessions.busyHere().length > 0 },
  });
}
