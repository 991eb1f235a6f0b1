import { byId, output } from '../params.js';
import { concluding } from './concluding.js';
import { endIdleWait, personSpoke } from './reactions.js';
import { resting } from './resting.js';
import { sessionSetup } from './setup.js';

const onResponse = [
  { guard: 'isFinalAnswer', target: '#answered', actions: ['noteResponse', 'dropQuestions'] },
  { target: '#following', actions: ['noteResponse', 'dropQuestions'] },
] as const;
const onTrouble = { target: '#troubled', actions: 'noteTrouble' } as const;
/** opencode can be kept from calling the model only by an error, so that is how a skipped turn ends. */
const ifSkipped = { guard: 'wasSkipped', target: '#skipped' } as const;
const withoutAnswer = [ifSkipped, { guard: 'hostErred', target: '#failed' }, { target: '#unanswered' }] as const;

export const turn = sessionSetup.createStateConfig({
  description: 'Follows the turn, and decides whether hooks may start another.',
  initial: 'resting',
  states: {
    resting,
    working: {
      tags: 'busy',
      description: 'Counts as busy for the heartbeat, unless it waits for a person.',
      entry: ['beginTurn', 'openTally', 'dropQuestions', 'markBusy', 'tellRunBegan'],
      exit: 'markFree',
      initial: 'responding',
      on: {
        'host.aborted': '#aborted',
        abort: '#aborted',
        beat: { actions: 'tellRunRefused' },
        delegated: { actions: ['noteForBeat', 'saveRun', 'tellRunBegan'] },
        'idle.awaited': { actions: ['noteHostAwaitsIdle', 'startIdleTimer'] },
        'idle.overdue': { actions: endIdleWait },
        'host.failed': [ifSkipped, { target: '#failed' }],
        halt: { guard: 'isForRun', actions: 'noteHalt' },
        paying: [
          { guard: 'isSummaryBeforeTurn', actions: 'allowPayment' },
          { guard: 'toldToHalt', target: '#halting' },
          { guard: 'overBudget', target: '#halting' },
          { guard: 'hasLostItsRun', target: '#halting' },
          { guard: 'goesInCircles', target: '#halting' },
        ],
        'host.closing': { target: '#aborted', actions: 'noteClosing' },
        'user.spoke': { actions: [...personSpoke, 'tellRunBegan'] },
      },
      states: {
        starting: {
          id: 'starting',
          meta: { step: 'idle-continue' },
          description: "Sends a hook's continue, or a run's message.",
          entry: 'openTally',
          invoke: {
            id: 'startTurn',
            src: 'startTurn',
            input: ({ context }) => ({ id: context.id, prompt: context.outgoing }),
            onDone: { actions: endIdleWait },
            onError: '#failed',
          },
          after: { startLimit: '#failed' },
          on: {
            'host.busy': 'responding',
            request: 'responding',
            'host.erred': '#failed',
            abort: { target: '#aborted', actions: 'noteAbandoned' },
          },
        },
        responding: {
          id: 'responding',
          meta: { step: 'respond' },
          description: 'The model and its tools are at work.',
          initial: 'following',
          entry: endIdleWait,
          on: {
            'host.retrying': { target: '.retrying', actions: 'tellRunDelayed' },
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
            retrying: {
              tags: 'waiting',
              description:
                'The provider has asked for a wait, after which the host tries again. That holds no beat back.',
              entry: 'markWaiting',
              exit: 'markBusy',
              on: { 'host.busy': 'following', request: { target: 'following', actions: 'dropQuestions' } },
              after: { silenceAfterRetry: 'checking' },
            },
            unconfirmed: {
              id: 'unconfirmed',
              description: 'A request came with no word that a turn runs. It may be the last of one that was stopped.',
              on: { 'host.busy': 'following' },
              after: { shortSilence: 'checking' },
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
                onDone: [
                  { guard: { type: 'stillBusy', params: output }, target: 'following' },
                  { guard: { type: 'eventsMayFollow', params: output }, target: 'awaitingLastEvents' },
                  ...withoutAnswer,
                ],
                onError: '#failed',
              },
            },
            awaitingLastEvents: {
              description:
                'The host says that the turn is over. Its last events, which hold the answer, may still come.',
              after: { lastEventsWait: withoutAnswer },
            },
          },
        },
        halting: {
          id: 'halting',
          tags: 'halting',
          meta: { step: 'respond' },
          description: 'Aborts the turn between two requests, so that all it was billed is known.',
          entry: ['noteHalt', 'abortHooks'],
          exit: 'refusePayment',
          invoke: {
            id: 'abortTurn',
            src: 'abortTurn',
            input: ({ context: { id, halt } }) => ({ id, halt }),
            onDone: '#halted',
            onError: '#halted',
          },
          after: { abortLimit: '#halted' },
          on: { 'host.aborted': {}, abort: {}, 'host.failed': {}, paying: {} },
        },
        answered: {
          id: 'answered',
          tags: 'answered',
          meta: { step: 'respond' },
          description: 'A final answer, with no tool call. The host may still go on.',
          always: { guard: 'hostAwaitsIdle', target: 'atRest' },
          after: { longSilence: 'responding' },
          on: {
            request: 'responding',
            compact: 'responding',
            response: onResponse,
            'host.erred': onTrouble,
            'user.undid': '#quiet',
            'user.spoke': { target: 'responding', actions: [...personSpoke, 'tellRunBegan'] },
            'host.idle': 'atRest',
            'host.closing': { guard: 'notSubagent', target: 'concluding', actions: 'noteClosing' },
          },
        },
        atRest: {
          meta: { step: 'idle-continue' },
          description: "The host has no more to do. A subagent's session gets no idle stage.",
          always: [{ guard: 'notSubagent', target: 'concluding' }, { target: '#quiet' }],
        },
        concluding,
      },
    },
  },
});
