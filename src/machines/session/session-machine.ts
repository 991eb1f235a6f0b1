import { byId, type Id, output } from '../params.js';
import { type Errand, NO_ERRAND, NO_OBSERVATION, NO_PROMPT, NO_WISH, type SessionContext } from './session.js';
import { sessionSetup } from './setup.js';
import { NO_TRAIL } from './trail.js';

const withErrand = ({ context: { id, errand } }: { context: SessionContext }): Id & Errand => ({ id, ...errand });
const noteErrand = { type: 'noteErrand', params: output } as const;
const personSpoke = ['resetCount', 'saveCount', 'notePerson', 'dropSent'] as const;
const deliver = ['countContinue', 'saveCount', 'noteSent', 'deliver'] as const;
const refusals = [
  { guard: 'hostIsClosing', actions: 'reportUnsent' },
  { guard: 'overBudget', actions: 'reportUnsent' },
  { guard: 'repeatsItself', actions: 'reportRepeats' },
] as const;
const onResponse = [
  { guard: 'isFinalAnswer', target: '#answered', actions: ['noteResponse', 'dropQuestions'] },
  { target: '#following', actions: ['noteResponse', 'dropQuestions'] },
] as const;
const onTrouble = { target: '#troubled', actions: 'noteTrouble' } as const;
const withoutAnswer = [{ guard: 'hostErred', target: '#failed' }, { target: '#unanswered' }] as const;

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
    observations: [],
    backlog: 0,
    answer: '',
    errand: NO_ERRAND,
    hasStopgap: false,
    stopgap: null,
    wish: NO_WISH,
    outgoing: NO_PROMPT,
    error: null,
    flaw: null,
    trail: NO_TRAIL,
    questions: [],
    halt: null,
    sent: false,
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
        delegated: { actions: 'noteForBeat' },
      },
      states: {
        turn: {
          description: 'Follows the turn, and decides whether hooks may start another.',
          initial: 'resting',
          states: {
            resting: {
              id: 'resting',
              tags: 'resting',
              description: 'No turn is running.',
              initial: 'quiet',
              always: { guard: 'closedAndDrained', target: '#released' },
              after: {
                quietSpell: [
                  { guard: 'nothingPending', target: '#released' },
                  { target: 'resting', reenter: true },
                ],
              },
              on: {
                'host.busy': '#responding',
                request: '#responding',
                beat: {
                  target: '#starting',
                  actions: ['noteBeat', 'noteForBeat', 'resetCount', 'saveCount', 'dropSent'],
                },
                send: [
                  ...refusals,
                  { guard: 'underCap', target: 'resting', reenter: true, actions: ['noteSender', ...deliver] },
                ],
                paying: { guard: 'overBudget', target: '#halting' },
                'host.erred': { guard: 'sendUnanswered', target: '#failed' },
                'user.spoke': { target: 'resting', reenter: true, actions: personSpoke },
                'host.closing': { actions: 'noteClosing' },
              },
              states: {
                quiet: { id: 'quiet', tags: 'quiet', description: 'Waits for a message.' },
                capped: {
                  id: 'capped',
                  description: 'A continue was refused at idle_max_continues.',
                  entry: 'reportCap',
                },
                repeating: {
                  id: 'repeating',
                  description: 'A continue was refused: idle_max_repeats turns in a row were the same.',
                  entry: 'reportRepeats',
                },
                unanswered: {
                  id: 'unanswered',
                  tags: 'unanswered',
                  description: 'The host came to rest with no final answer, as after a refused permission.',
                },
                halted: {
                  id: 'halted',
                  tags: 'halted',
                  description: 'A turn that followed from a beat was stopped at one of its limits.',
                },
                aborted: {
                  id: 'aborted',
                  tags: 'aborted',
                  description: 'The turn was stopped: no continue.',
                  entry: 'abortHooks',
                },
                failed: {
                  id: 'failed',
                  tags: 'failed',
                  description: 'The turn ended in an error: no continue.',
                  entry: 'noteError',
                  always: { guard: 'sendUnanswered', target: 'refused' },
                },
                refused: {
                  tags: 'failed',
                  description: "A hook's send got no response. The session takes the next message.",
                  entry: ['reportRefusal', 'dropSent'],
                },
              },
            },
            working: {
              tags: 'busy',
              description: 'Counts as busy for the heartbeat, unless it waits for a person.',
              entry: ['beginTurn', 'dropQuestions', 'markBusy'],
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
                      always: { guard: 'allReplied', target: 'following' },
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
                        onDone: [
                          { guard: { type: 'stillBusy', params: output }, target: 'following' },
                          ...withoutAnswer,
                        ],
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
                concluding: {
                  meta: { step: 'idle-continue' },
                  description: 'Runs beside the chat: the user is not kept waiting.',
                  initial: 'settling',
                  entry: 'tallyTurn',
                  on: {
                    'host.erred': { guard: 'sendUnanswered', target: '#failed' },
                    'user.undid': '#quiet',
                    'host.busy': 'responding',
                    request: 'responding',
                    compact: 'responding',
                    'user.spoke': { target: '#quiet', actions: personSpoke },
                    'host.closing': { actions: 'noteClosing' },
                  },
                  states: {
                    settling: {
                      description: 'Waits for the last observation.',
                      always: { guard: 'allObserved', target: 'askingIdle' },
                    },
                    askingIdle: {
                      description: 'Runs the idle stage.',
                      invoke: {
                        id: 'askIdle',
                        src: 'askIdle',
                        input: ({ context: { id, answer, continues } }) => ({ id, answer, continues }),
                        onDone: [
                          {
                            guard: { type: 'aHookFailed', params: output },
                            target: 'recovering',
                            actions: { type: 'noteWish', params: output },
                          },
                          { target: 'deciding', actions: { type: 'noteWish', params: output } },
                        ],
                        onError: '#quiet',
                      },
                    },
                    recovering: {
                      description: 'Runs recover. Its text waits for the next turn.',
                      invoke: {
                        id: 'recoverIdle',
                        src: 'recoverIdle',
                        input: ({ context }) => ({ id: context.id, failures: context.wish.failures }),
                        onDone: 'deciding',
                        onError: 'deciding',
                      },
                    },
                    deciding: {
                      description: 'May a hook start another turn?',
                      always: [
                        { guard: 'noContinueWanted', target: '#quiet' },
                        { guard: 'hostIsClosing', target: '#quiet' },
                        { guard: 'toldToHalt', target: '#halted' },
                        { guard: 'overBudget', target: '#halted', actions: 'noteHalt' },
                        { guard: 'repeatsItself', target: '#repeating' },
                        { guard: 'underCap', target: '#starting', actions: ['takeWish', 'countContinue', 'saveCount'] },
                        { target: '#capped' },
                      ],
                    },
                  },
                },
              },
            },
          },
        },

        gate: {
          description: 'What the host waits for, before a message, a model request or a summary.',
          initial: 'open',
          states: {
            open: {
              id: 'open',
              description: 'The host is not waiting.',
              on: {
                message: { target: 'held.briefing', actions: 'dropStopgap' },
                request: [{ guard: 'hasPrompt', actions: 'answerHost' }, { target: 'held.mutating' }],
                compact: 'held.compacting',
              },
            },
            held: {
              description: 'However this ends, the host goes on.',
              initial: 'briefing',
              entry: 'beginErrand',
              exit: 'answerHost',
              on: { 'host.aborted': 'open' },
              states: {
                briefing: {
                  description: 'Formats pending notifications for the message.',
                  invoke: {
                    id: 'brief',
                    src: 'brief',
                    input: byId,
                    onDone: { target: '#open', actions: noteErrand },
                    onError: '#open',
                  },
                },
                mutating: {
                  meta: { step: 'mutate' },
                  description: 'Runs the mutate_request stage.',
                  invoke: {
                    id: 'mutate',
                    src: 'mutate',
                    input: withErrand,
                    onDone: [
                      {
                        guard: { type: 'aHookFailed', params: output },
                        target: 'recoveringPrompt',
                        actions: noteErrand,
                      },
                      { target: 'freezing', actions: noteErrand },
                    ],
                    onError: '#open',
                  },
                },
                freezing: {
                  meta: { step: 'mutate' },
                  description: 'Stores the outcome for this session and agent, for good.',
                  invoke: {
                    id: 'freeze',
                    src: 'freeze',
                    input: withErrand,
                    onDone: {
                      target: '#open',
                      actions: { type: 'noteFrozen', params: output },
                    },
                    onError: '#open',
                  },
                },
                recoveringPrompt: {
                  meta: { step: 'mutate' },
                  description: 'Runs recover. Its prompt serves this turn only.',
                  invoke: {
                    id: 'recoverPrompt',
                    src: 'recoverPrompt',
                    input: withErrand,
                    onDone: { target: '#open', actions: { type: 'keepStopgap', params: output } },
                    onError: '#open',
                  },
                },
                compacting: {
                  meta: { step: 'compact' },
                  description: 'Runs the compacting stage.',
                  invoke: {
                    id: 'askCompacting',
                    src: 'askCompacting',
                    input: byId,
                    onDone: [
                      {
                        guard: { type: 'aHookFailed', params: output },
                        target: 'recoveringSummary',
                        actions: noteErrand,
                      },
                      { target: '#open', actions: noteErrand },
                    ],
                    onError: '#open',
                  },
                },
                recoveringSummary: {
                  meta: { step: 'compact' },
                  description: 'Runs recover. Its text waits for the next turn.',
                  invoke: {
                    id: 'recoverCompacting',
                    src: 'recoverCompacting',
                    input: withErrand,
                    onDone: '#open',
                    onError: '#open',
                  },
                },
              },
            },
          },
        },

        observer: {
          description: 'Shows responses and tool results to hooks, in order, beside the turn.',
          initial: 'caughtUp',
          on: { response: { actions: 'queueObservation' }, 'tool.finished': { actions: 'queueObservation' } },
          states: {
            caughtUp: { description: 'Nothing to observe.', always: { guard: 'hasBacklog', target: 'yielding' } },
            yielding: {
              meta: { step: 'observe' },
              description: "Lets the host's next step go first.",
              after: { lull: 'observing' },
            },
            observing: {
              meta: { step: 'observe' },
              description: 'Runs observe_message or tool_after. A failure is only logged.',
              invoke: {
                id: 'observe',
                src: 'observe',
                input: ({ context: { id, observations } }) => ({ id, observation: observations[0] ?? NO_OBSERVATION }),
                onDone: 'observed',
                onError: 'observed',
              },
            },
            observed: {
              meta: { step: 'observe' },
              description: 'Is there more?',
              entry: 'finishObservation',
              always: [{ guard: 'hasBacklog', target: 'observing' }, { target: 'caughtUp' }],
            },
          },
        },
      },
    },
    released: { id: 'released', type: 'final', description: 'Let go. The next event picks the session up from disk.' },
  },
});
