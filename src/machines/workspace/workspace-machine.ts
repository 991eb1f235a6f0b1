import type { AnyActorRef } from 'xstate';
import { assign, enqueueActions, setup, stopChild } from 'xstate';
import { deliveryMachine } from '../delivery/delivery-machine.js';
import { heartbeatMachine } from '../heartbeat/heartbeat-machine.js';
import type { Plan } from '../heartbeat/plan.js';
import type { HookEditInput } from '../hook-edit/edit.js';
import { hookEditMachine } from '../hook-edit/hook-edit-machine.js';
import { jobMachine } from '../job/job-machine.js';
import { lastingSource } from '../lasting-source.js';
import { LULL } from '../lull.js';
import { runOfJob } from '../run/run.js';
import type { SessionInput } from '../session/session.js';
import { sessionMachine } from '../session/session-machine.js';
import { toProvide } from '../to-provide.js';

/** Starts a child that should run for as long as the workspace does, and that is therefore started again if it crashes. */
type LastingStart =
  | { type: 'heartbeat.start'; plan: Plan }
  | { type: 'job.start'; name: string }
  | { type: 'delivery.start' | 'inspector.start' };

export type WorkspaceEvent =
  | LastingStart
  | { type: 'session.open'; input: SessionInput }
  | { type: 'edit.open'; input: HookEditInput }
  /** A child has ended, or is no longer wanted. */
  | { type: 'child.ended'; id: string }
  /** A child that was restarted has run for an hour since. */
  | { type: 'child.recovered'; id: string }
  /** This process has lost the heartbeat's lock, and with it the right to run jobs. */
  | { type: 'jobs.stop' }
  | { type: 'activity' }
  | { type: 'close' };

export interface WorkspaceContext {
  /** For each lasting child, by its id: the event that starts it, and how often it has crashed in a row. */
  lasting: Record<string, { start: LastingStart; crashes: number }>;
}

export const HEARTBEAT_ID = 'heartbeat';
export const DELIVERY_ID = 'delivery';
const LONGEST_RESTART_WAIT = 600_000;

const idOf = (start: LastingStart): string =>
  start.type === 'job.start' ? runOfJob(start.name) : start.type.replace('.start', '');
/** xstate names the child in the event that tells of its crash. */
export const crashedChild = (event: object): string => (event as { actorId?: string }).actorId ?? '';

const CHILD_CRASHED: string = 'xstate.error.actor.*';
const startLasting = {
  actions: ['spawn', 'noteLasting'],
} as const;

function withCrashes({ lasting }: WorkspaceContext, id: string, change: (crashes: number) => number): WorkspaceContext {
  const child = lasting[id];
  return { lasting: child ? { ...lasting, [id]: { ...child, crashes: change(child.crashes) } } : lasting };
}

/** The root of a workspace's actors, shared by all the project directories of a process. */
export const workspaceMachine = setup({
  types: { context: {} as WorkspaceContext, events: {} as WorkspaceEvent },
  actors: {
    session: sessionMachine,
    hookEdit: hookEditMachine,
    heartbeat: heartbeatMachine,
    job: jobMachine,
    delivery: deliveryMachine,
    /** Serves the inspector on the port that the settings name, and follows a change of that setting. */
    serveInspector: lastingSource(),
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
      if (event.type === 'job.start') enqueue.spawnChild('job', { id: idOf(event), input: { name: event.name } });
      if (event.type === 'inspector.start') enqueue.spawnChild('serveInspector', { id: 'inspector' });
      if (event.type === 'delivery.start') enqueue.spawnChild('delivery', { id: DELIVERY_ID });
    }),
    noteLasting: assign(({ context: { lasting }, event }) => {
      const id = idOf(event as LastingStart);
      return { lasting: { ...lasting, [id]: { start: event as LastingStart, crashes: lasting[id]?.crashes ?? 0 } } };
    }),
    letGo: enqueueActions(({ context, event, enqueue }) => {
      if (event.type !== 'child.ended') return;
      const { [event.id]: _ended, ...lasting } = context.lasting;
      enqueue.stopChild(event.id);
      enqueue.cancel(`restart ${event.id}`);
      enqueue.assign({ lasting });
    }),
    stopHeartbeat: stopChild(HEARTBEAT_ID),
    stopInspector: stopChild('inspector'),
    stopJobs: enqueueActions(({ context, enqueue }) => {
      for (const [id, { start }] of Object.entries(context.lasting))
        if (start.type === 'job.start') enqueue.raise({ type: 'child.ended', id });
    }),
    reportCrash: () => {},
    /** xstate leaves the children of a crashed actor running, and the heartbeat's would keep its lock. */
    stopCrashed: enqueueActions(({ event, enqueue, self }) => {
      const crashed = self.getSnapshot().children?.[crashedChild(event)];
      for (const orphan of Object.values<AnyActorRef>(crashed?.getSnapshot().children ?? {}))
        enqueue.sendTo(orphan, { type: 'xstate.stop' });
      enqueue.stopChild(crashedChild(event));
    }),
    countCrash: assign(({ context, event }) => withCrashes(context, crashedChild(event), (crashes) => crashes + 1)),
    forgetCrashes: assign(({ context, event }) => withCrashes(context, 'id' in event ? event.id : '', () => 0)),
    restartLater: enqueueActions(({ context, event, enqueue }) => {
      const id = crashedChild(event);
      const start = context.lasting[id]?.start;
      if (!start) return;
      enqueue.cancel(`recover ${id}`);
      enqueue.raise(start, { id: `restart ${id}`, delay: 'restartWait' });
      enqueue.raise({ type: 'child.recovered', id }, { id: `recover ${id}`, delay: 'recoveryTime' });
    }),
  },
  guards: {
    aSessionIsBusy: () => false,
  },
  delays: {
    lull: LULL,
    coolDown: 120_000,
    drainLimit: 30_000,
    restartWait: ({ context, event }) =>
      Math.min(500 * 2 ** (context.lasting[crashedChild(event)]?.crashes ?? 1), LONGEST_RESTART_WAIT),
    recoveryTime: 3_600_000,
  },
}).createMachine({
  id: 'workspace',
  description:
    'One for each workspace and process. It owns the sessions, the heartbeat, the jobs, the edits and the delivery.',
  context: { lasting: {} },
  initial: 'running',
  on: {
    'child.ended': { actions: 'letGo' },
    // Without a handler, one child's error would stop them all.
    [CHILD_CRASHED]: { actions: ['reportCrash', 'stopCrashed'] },
  },
  states: {
    running: {
      description:
        'At least one project directory has the plugin loaded. A lasting child that crashes is started again, after a wait that doubles from a second to ten minutes.',

      initial: 'cold',
      entry: 'startReports',
      exit: 'killSpares',
      on: {
        'session.open': { actions: 'spawn' },
        'edit.open': { actions: 'spawn' },
        'heartbeat.start': startLasting,
        'job.start': startLasting,
        'jobs.stop': { actions: 'stopJobs' },
        'delivery.start': startLasting,
        'inspector.start': startLasting,
        [CHILD_CRASHED]: { actions: ['reportCrash', 'stopCrashed', 'countCrash', 'restartLater'] },
        'child.recovered': { actions: 'forgetCrashes' },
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
      entry: ['stopHeartbeat', 'stopJobs', 'stopInspector'],
      invoke: { id: 'drain', src: 'drain', onDone: 'closed', onError: 'closed' },
      after: { drainLimit: 'closed' },
    },
    closed: { type: 'final', description: 'The next directory to load the plugin starts a new one.' },
  },
});
