import { fromPromise } from 'xstate';
import { crashedChild, DELIVERY_ID, workspaceMachine } from '../../machines/workspace/workspace-machine.js';
import { ended } from '../../support/actors.js';
import { provideDelivery } from '../delivery/provide.js';
import { provideHeartbeat } from '../heartbeat/provide.js';
import { provideHookEdit } from '../hook-edit/provide.js';
import { provideJob } from '../job/provide.js';
import { abortTurns } from '../run/stop-turns.js';
import type { Services } from '../services.js';
import { provideSession } from '../session/provide.js';

/** The root chart, with working children. */
export function provideWorkspace(services: Services): typeof workspaceMachine {
  const { hooks, background, children, reports, sessions } = services;
  return workspaceMachine.provide({
    actors: {
      session: provideSession(services),
      hookEdit: provideHookEdit(services),
      heartbeat: provideHeartbeat(services),
      job: provideJob(services),
      delivery: provideDelivery(services),
      drain: fromPromise(() => drain(services)),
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
        cleanUpAfterCrash(services, id);
        const what = id in context.lasting ? `keep the ${id} running, so it is started again` : 'keep an actor running';
        services.workspace.log.trouble(what, (event as { error?: unknown }).error);
      },
    },
    guards: { aSessionIsBusy: () => sessions.busyHere().length > 0 },
  });
}

async function drain({ sessions, edits, background, reports }: Services): Promise<void> {
  await Promise.all([...sessions.all().map(({ actor }) => ended(actor)), edits.drain()]);
  await background.settled();
  await reports.close();
  await background.settled();
}

function cleanUpAfterCrash({ sessions, background, reports }: Services, child: string): void {
  // The delivery gives its lock up when it leaves a state, which a crashed chart never does.
  if (child === DELIVERY_ID) reports.deliveryLock.release();
  // A beat or a job that has crashed can no longer stop its turns at the timeout.
  const working = sessions.turns.atWork((run) => run === child);
  background.track('abort a run', abortTurns(sessions, working));
}
