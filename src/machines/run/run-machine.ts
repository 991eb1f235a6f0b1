import { output, thrown } from '../params.js';
import { runSetup } from './setup.js';

/** One unattended run: it sends a message, waits for every turn that this sets off, and judges how it went. */
export const runMachine = runSetup.createMachine({
  id: 'run',
  description: 'One for each beat, and for each run of a job, that calls the model. Its output is the outcome.',
  meta: {
    steps: ['send', 'wait', 'judge', 'stop', 'outcome'],
    captions: {
      send: 'the message',
      wait: 'for all its turns',
      judge: 'how its turn ended',
      stop: 'when time is up',
      outcome: 'for the beat or job',
    },
  },
  context: ({ input }) => ({
    ...input,
    working: [],
    awaitsOwnEnding: false,
    ending: { how: 'closed' },
    deadline: null,
    providerWait: null,
    outcome: {},
  }),
  output: ({ context }) => context.outcome,
  invoke: { id: 'followTurns', src: 'followTurns', input: ({ context }) => ({ run: context.run }) },
  on: {
    'turn.began': { actions: 'noteTurnBegan' },
    'turn.ended': [{ guard: 'isOwnEnding', actions: ['noteTurnEnded', 'noteOwnEnding'] }, { actions: 'noteTurnEnded' }],
  },
  initial: 'running',
  states: {
    running: {
      description: 'The timeout counts from here.',
      initial: 'sending',
      on: { 'turn.delayed': { actions: 'noteProviderWait' } },
      after: { timeout: { target: 'halting', actions: 'noteTimeout' } },
      states: {
        sending: {
          meta: { step: 'send' },
          description: "Hands the message to the session's chart.",
          on: {
            'turn.refused': {
              target: '#run.stopped',
              actions: { type: 'noteStop', params: 'someone is using the session' },
            },
          },
          invoke: {
            id: 'send',
            src: 'send',
            input: ({ context: { run, target, text } }) => ({ run, target, text }),
            onDone: { target: 'waiting', actions: { type: 'noteDeadline', params: output } },
            onError: { target: '#run.failed', actions: { type: 'noteError', params: thrown } },
          },
        },
        waiting: {
          meta: { step: 'wait' },
          description: "Turns are running: the run's own, a subagent's, or one that a hook has started.",
          always: [
            { guard: 'allAtRest', target: 'awaitingActions' },
            { guard: 'waitOutlastsTimeout', target: '#run.halting', actions: 'noteLongWait' },
          ],
        },
        awaitingActions: {
          meta: { step: 'wait' },
          description: "Waits for the hooks' actions, since a send starts another turn.",
          invoke: {
            id: 'awaitActions',
            src: 'awaitActions',
            onDone: [{ guard: 'allAtRest', target: '#run.judging' }, { target: 'waiting' }],
          },
        },
      },
    },
    judging: {
      meta: { step: 'judge' },
      description: "The turn in the run's own session decides the outcome.",
      always: [
        { guard: 'typedACall', target: 'failed', actions: 'noteTypedCall' },
        { guard: 'hasWholeAnswer', target: 'answered', actions: 'noteAnswer' },
        { guard: 'stoppedByBudget', target: 'stopped', actions: 'noteBudgetStop' },
        {
          guard: 'wasTakenOver',
          target: 'stopped',
          actions: { type: 'noteStop', params: 'a person took over the session' },
        },
        { target: 'failed', actions: 'noteFailedTurn' },
      ],
    },
    halting: {
      meta: { step: 'stop' },
      description: 'Gives the turns a second to stop between two requests, so that all they were billed is known.',
      entry: 'haltTurns',
      always: { guard: 'allAtRest', target: 'cutShort' },
      after: { haltLimit: 'aborting' },
    },
    aborting: {
      meta: { step: 'stop' },
      description: 'Has opencode abort the turns that are still running.',
      invoke: {
        id: 'abortTurns',
        src: 'abortTurns',
        input: ({ context }) => ({ working: context.working }),
        onDone: 'cutShort',
        onError: 'cutShort',
      },
      after: { abortLimit: 'cutShort' },
    },
    cutShort: {
      meta: { step: 'stop' },
      description: "Had the timeout passed, or would the provider's wait have passed it?",
      always: [{ guard: 'ranOutOfTime', target: 'timedOut' }, { target: 'failed' }],
    },
    answered: { type: 'final', meta: { step: 'outcome' }, description: 'The model gave a whole final answer.' },
    stopped: {
      type: 'final',
      meta: { step: 'outcome' },
      description: 'The budget or a person ended the run. That is no failure.',
    },
    failed: { type: 'final', meta: { step: 'outcome' }, description: 'The outcome names the cause.' },
    timedOut: { type: 'final', meta: { step: 'outcome' }, description: 'The run took longer than its timeout.' },
  },
});
