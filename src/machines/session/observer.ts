import { NO_OBSERVATION } from './session.js';
import { sessionSetup } from './setup.js';

export const observer = sessionSetup.createStateConfig({
  description: 'Shows responses, tool results and endings to hooks, in order, beside the turn.',
  initial: 'caughtUp',
  on: {
    request: { actions: 'keepTally' },
    billed: { actions: 'keepTally' },
    response: { actions: ['keepTally', 'reportBacklog', 'queueObservation'] },
    'tool.finished': { actions: ['reportBacklog', 'queueObservation'] },
  },
  states: {
    caughtUp: { description: 'Nothing to observe.', always: { guard: 'hasBacklog', target: 'yielding' } },
    yielding: {
      meta: { step: 'observe' },
      description: "Lets the host's next step go first.",
      after: { lull: 'choosing' },
    },
    choosing: {
      meta: { step: 'observe' },
      description: 'What is next?',
      always: [{ guard: 'isEnding', target: 'tellingEnding' }, { target: 'observing' }],
    },
    observing: {
      meta: { step: 'observe' },
      description: 'Runs observe_message or tool_after. A failure is only logged.',
      invoke: {
        id: 'observe',
        src: 'observe',
        input: ({
          context: {
            id,
            observations: [next],
          },
        }) => ({ id, observation: next && 'agent' in next ? next : NO_OBSERVATION }),
        onDone: 'observed',
        onError: 'observed',
      },
    },
    tellingEnding: {
      meta: { step: 'observe' },
      description: 'Runs before_stop for a turn that no continue can follow.',
      invoke: {
        id: 'tellEnding',
        src: 'tellEnding',
        input: ({
          context: {
            id,
            observations: [next],
          },
        }) => ({ id, ending: next && 'ending' in next ? next.ending : undefined }),
        onDone: 'observed',
        onError: 'observed',
      },
    },
    observed: {
      meta: { step: 'observe' },
      description: 'Is there more?',
      entry: 'finishObservation',
      always: [{ guard: 'hasBacklog', target: 'choosing' }, { target: 'caughtUp' }],
    },
  },
});
