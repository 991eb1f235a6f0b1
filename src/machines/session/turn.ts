import { byId, output } from '../params.js';
import { concluding } from './concluding.js';
import { personSpoke } from './reactions.js';
import { resting } from './resting.js';
import { sessionSetup } from './setup.js';

const onResponse = [
  { guard: 'isFinalAnswer', target: '#answered', actions: ['noteResponse', 'dropQuestions'] },
  { target: '#following', actions: ['noteResponse', 'dropQuestions'] },
] as const;
const onTrouble = { target: '#troubled', actions: 'noteTrouble' } as const;
const withoutAnswer = [{ guard: 'hostErred', target: '#failed' }, { target: '#unanswered' }] as const;

export const turn = sessionSetup.createStateConfig({
  description: 'Follows the turn, and decides whether hooks may start another.',
  initial: 'resting',
  states: {
    resting,
    working: {
      tags: 'busy',
      description: 'Counts as busy for the heartbeat, unless it waits for a person.',
      entry: ['beginTurn', 'openTally', 'dropQuestions', 'markBusy'],
      exit: 'markFree',
      initial: 'responding',
      on: {
        'host.aborted': '#aborted',
        'host.failed': '#failed',
        halt: { guard: 'isForBeat', actions: 'noteHalt' },
        paying: [
          { guard: 'toldToHalt', target: '#halting' },
          { guard: 'overBudget', target: '#halting' },
          { guard: 'goesInCircles', target: '#halting' },
        ],
        'host.closing': { target: '#aborted', actions: 'noteClosing' },
        'user.spoke': { actions: personSpoke },
      },
      states: {
        starting: {
          id: 'starting',
          meta: { step: 'idle-continue' },
          description: 'Sends the continue or the beat.',
          entry: 'openTally',
          invoke: {
            id: 'startTurn',
            src: 'startTurn',
            input: ({ context }) => ({ id: context.id, prompt: context.outgoing }),
            onError: '#failed',
          },
          after: { startLimit: '#failed' },
          on: { 'host.busy': 'responding', request: 'responding', 'host.erred': '#failed' },
        },
        responding: {
          id: 'responding',
          meta: { step: 'respond' },
          description: 'The model and its tools are at work.',
          initial: 'following',
          on: {
            response: onResponse,
            'host.erred': onTrouble,
            'host.idle': withoutAnswer,
            'person.asked': { actions: 'noteQuestion' },
            'person.replied': { actions: 'noteQuestion' },
            request: { actions: 'dropQuestions' },
          },
          states: {
            following: {
              id: 'following',
              description: "Follows the host's events.",
              always: { guard: 'awaitsPerson', target: 'waiting' },
              after: { longSilence: 'checking' },
            },
            waiting: {
              tags: 'waiting',
              description: 'A permission prompt or a question is open. That holds no beat back.',
              entry: 'markWaiting',
              exit: 'markBusy',
              on: {
                'person.replied': { guard: 'isLastQuestion', target: 'following', actions: 'noteQuestion' },
                request: { target: 'following', actions: 'dropQuestions' },
              },
              after: { longSilence: 'checking' },
            },
            troubled: {
              id: 'troubled',
              description: 'The host reported an error, and may get over it, as it does an overflow.',
              after: { shortSilence: 'checking' },
            },
            checking: {
              description: 'Asks the host whether the turn still runs.',
              invoke: {
                id: 'askHost',
                src: 'askHost',
                input: byId,
                onDone: [{ guard: { type: 'stillBusy', params: output }, target: 'following' }, ...withoutAnswer],
                onError: '#failed',
              },
            },
          },
        },
        halting: {
          id: 'halting',
          tags: 'halting',
          meta: { step: 'respond' },
          description: 'Aborts the turn between two requests, so that all it was billed is known.',
          entry: ['noteHalt', 'abortHooks'],
          invoke: {
            id: 'abortTurn',
            src: 'abortTurn',
            input: ({ context: { id, halt } }) => ({ id, halt }),
            onDone: '#halted',
            onError: '#halted',
          },
          after: { abortLimit: '#halted' },
          on: { 'host.aborted': {}, 'host.failed': {}, paying: {} },
        },
        answered: {
          id: 'answered',
          tags: 'answered',
          meta: { step: 'respond' },
          description: 'A final answer, with no tool call. The host may still go on.',
          after: { longSilence: 'responding' },
          on: {
            request: 'responding',
            compact: 'responding',
            response: onResponse,
            'host.erred': onTrouble,
            'user.undid': '#quiet',
            'user.spoke': { target: 'responding', actions: personSpoke },
            'host.idle': [{ guard: 'notSubagent', target: 'concluding' }, { target: '#quiet' }],
            'host.closing': { guard: 'notSubagent', target: 'concluding', actions: 'noteClosing' },
          },
        },
        concluding,
      },
    },
  },
});
