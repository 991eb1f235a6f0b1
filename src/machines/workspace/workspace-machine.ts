import { enqueueActions, setup, stopChild } from 'xstate';
import { deliveryMachine } from '../delivery/delivery-machine.js';
import { heartbeatMachine } from '../heartbeat/heartbeat-machine.js';
import type { Plan } from '../heartbeat/plan.js';
import type { HookEditInput } from '../hook-edit/edit.js';
import { hookEditMachine } from '../hook-edit/hook-edit-machine.js';
import { LULL } from '../lull.js';
import type { SessionInput } from '../session/session.js';
import { sessionMachine } from '../session/session-machine.js';
import { toProvide } from '../to-provide.js';

export type WorkspaceEvent =
  | { type: 'session.open'; input: SessionInput }
  | { type: 'edit.open'; input: HookEditInput }
  | { type: 'heartbeat.start'; plan: Plan }
  | { type: 'delivery.start' }
  | { type: 'child.ended'; id: string }
  | { type: 'activity' }
  | { type: 'close' };

export const HEARTBEAT_ID = 'heartbeat';
export const DELIVERY_ID = 'delivery';

/** The root of a workspace's actors, shared by all the project directories of a process. */
export const workspaceMachine = setup({
  types: { events: {} as WorkspaceEvent },
  actors: {
    session: sessionMachine,
    hookEdit: hookEditMachine,
    heartbeat: heartbeatMachine,
    delivery: deliveryMachine,
    drain: toProvide(),
  },
  actions: {
    startReports: () => {},
    startSpares: () => {},
    killSpares: () => {},
    spawn: enqueueActions(({ enqueue, event }) => {
      if (event.type === 'session.open') enqueue.spawnChild('session', { id: event.input.id, input: event.input });
      if (event.type === 'edit.open') enqueue.spawnChild('hookEdit', { id: event.input.id, input: event.input });
      if (event.type === 'heartbeat.start')
        enqueue.spawnChild('heartbeat', { id: HEARTBEAT_ID, input: { plan: event.plan } });
      if (event.type === 'delivery.start') enqueue.spawnChild('delivery', { id: DELIVERY_ID });
    }),
    letGo: stopChild(({ event }) => (event.type === 'child.ended' ? event.id : '')),
    stopHeartbeat: stopChild(HEARTBEAT_ID),
    reportCrash: () => {},
  },
  guards: { aSessionIsBusy: () => false },
  delays: { lull: LULL, coolDown: 120_000, drainLimit: 30_000 },
}).createMachine({
  id: 'workspace',
  description: 'One for each workspace and process. It owns the sessions, the heartbeat, the edits and the delivery.',
  initial: 'running',
  on: {
    'child.ended': { actions: 'letGo' },
    // Unhandled, one child's error would stop them all.
    ['xstate.error.actor.*' as string]: { actions: 'reportCrash' },
  },
  states: {
    running: {
      description: 'At least one project directory has the plugin loaded.',
      initial: 'cold',
      entry: 'startReports',
      exit: 'killSpares',
      on: {
        'session.open': { actions: 'spawn' },
        'edit.open': { actions: 'spawn' },
        'heartbeat.start': { actions: 'spawn' },
        'delivery.start': { actions: 'spawn' },
        close: 'draining',
      },
      states: {
        cold: { description: 'No spare hook processes.', on: { activity: 'warming' } },
        warming: { description: 'Lets the turn get ahead before starting processes.', after: { lull: 'warm' } },
        warm: {
          tags: 'warm',
          description: 'Hooks that opted in have spare processes.',
          entry: 'startSpares',
          on: { activity: 'warming' },
          after: {
            coolDown: [
              { guard: 'aSessionIsBusy', target: 'warm', reenter: true },
              { target: 'cold', actions: 'killSpares' },
            ],
          },
        },
      },
    },
    draining: {
      description: 'Lets observations, edits, commits and deliveries finish.',
      entry: 'stopHeartbeat',
      invoke: { id: 'drain', src: 'drain', onDone: 'closed', onError: 'closed' },
      after: { drainLimit: 'closed' },
    },
    closed: { type: 'final', description: 'The next directory to load the plugin starts a new one.' },
  },
});
