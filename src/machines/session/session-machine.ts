import { belongingTo, runIn } from '../released/for-beat.js';
import { gate } from './gate.js';
import { observer } from './observer.js';
import { deliver, refusals, tellRunEnded } from './reactions.js';
import { NO_STEPS } from './recent-steps.js';
import { NO_CONTINUE, NO_HELD_REQUEST, NO_PROMPT } from './session.js';
import { sessionSetup } from './setup.js';
import { turn } from './turn.js';

/** One opencode session: its turns, the requests that the host waits on, and observation, side by side. */
export const sessionMachine = sessionSetup.createMachine({
  id: 'session',
  description: 'One for each opencode session.',
  meta: {
    steps: ['mutate', 'respond', 'observe', 'idle-continue', 'compact'],
    captions: {
      mutate: 'hooks write the prompt',
      respond: 'the model and its tools work',
      observe: 'hooks see each response',
      'idle-continue': 'a hook may start another turn',
      compact: 'hooks shape the summary',
    },
  },
  context: ({ input }) => ({
    ...input,
    ...belongingTo(runIn(input)),
    observations: [],
    backlog: 0,
    answer: '',
    tally: null,
    errand: NO_HELD_REQUEST,
    hasStopgap: false,
    stopgap: null,
    changes: {},
    areChangesUsed: true,
    wish: NO_CONTINUE,
    outgoing: NO_PROMPT,
    error: null,
    flaw: null,
    trail: NO_STEPS,
    questions: [],
    halt: null,
    sent: false,
    isAbandoned: false,
    reportedTo: null,
    hostAwaitsIdle: false,
    closing: false,
  }),
  initial: 'live',
  states: {
    live: {
      type: 'parallel',
      description: 'Its three regions run side by side.',
      on: {
        'host.deleted': 'released',
        send: [...refusals, { guard: 'underCap', actions: deliver }, { actions: 'reportCap' }],
        'send.refused': { actions: ['reportRefusal', 'dropSent'] },
        delegated: { actions: ['noteForBeat', 'saveRun'] },
        paying: { actions: 'allowPayment' },
        'permission.asked': { guard: 'isForJob', actions: 'refusePermission' },
      },
      states: {
        turn,
        gate,
        observer,
      },
    },
    released: {
      id: 'released',
      type: 'final',
      entry: tellRunEnded('closed'),
      description: 'The actor is let go. The next event picks the session up from disk.',
    },
  },
});
