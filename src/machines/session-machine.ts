import { byId, output } from './params.js';
import { sessionSetup } from './session/setup.js';

/** One opencode session: its turns, the requests that the host waits on, and observation, side by side. */
export const sessionMachine = sessionSetup.createMachine({
  id: 'session',
  description: 'One for each opencode session.',
  context: ({ input }) => ({
    ...input,
    backlog: 0,
    hasStopgap: false,
    wish: { wanted: false, cap: null },
    closing: false,
  }),
  initial: 'live',
  states: {
    live: {
      type: 'parallel',
      description: 'Its three regions run side by side.',
      on: {
        'host.deleted': 'released',
        send: [
          { guard: 'hostIsClosing', actions: 'reportUnsent' },
          { guard: 'underCap', actions: ['countContinue', 'saveCount', 'deliver'] },
          { actions: 'reportCap' },
        ],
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
                beat: { target: '#starting', actions: ['noteBeat', 'resetCount', 'saveCount'] },
                'user.spoke': { target: 'resting', reenter: true, actions: ['resetCount', 'saveCount'] },
                'host.closing': { actions: 'noteClosing' },
              },
              states: {
                quiet: { id: 'quiet', description: 'Waits for a message.' },
                capped: {
                  id: 'capped',
                  description: 'A continue was refused at idle_max_continues.',
                  entry: 'reportCap',
                },
                aborted: {
                  id: 'aborted',
                  tags: 'aborted',
                  description: 'The turn was stopped: no continue.',
                  entry: 'abortHooks',
                },
                failed: { id: 'failed', tags: 'failed', description: 'The turn ended in an error: no continue.' },
              },
            },
            working: {
              tags: 'busy',
              description: 'Counts as busy for the heartbeat.',
              entry: 'markBusy',
              exit: 'markFree',
              initial: 'responding',
              on: {
                'host.aborted': '#aborted',
                'host.failed': '#failed',
                'host.closing': { target: '#aborted', actions: 'noteClosing' },
                'user.spoke': { actions: ['resetCount', 'saveCount'] },
              },
              states: {
                starting: {
                  id: 'starting',
                  description: 'Sends the continue or the beat.',
                  invoke: { id: 'startTurn', src: 'startTurn', input: byId, onError: '#failed' },
                  after: { startLimit: '#failed' },
                  on: { 'host.busy': 'responding', request: 'responding' },
                },
                responding: {
                  id: 'responding',
                  description: 'The model and its tools are at work.',
                  initial: 'following',
                  on: { response: { guard: 'isFinalAnswer', target: 'answered' }, 'host.idle': '#quiet' },
                  states: {
                    following: { description: "Follows the host's events.", after: { longSilence: 'checking' } },
                    checking: {
                      description: 'Asks the host whether the turn still runs.',
                      invoke: {
                        id: 'askHost',
                        src: 'askHost',
                        input: byId,
                        onDone: [
                          { guard: { type: 'stillBusy', params: output }, target: 'following' },
                          { target: '#quiet' },
                        ],
                        onError: '#failed',
                      },
                    },
                  },
                },
                answered: {
                  description: 'A final answer, with no tool call. The host may still go on.',
                  after: { longSilence: 'responding' },
                  on: {
                    request: 'responding',
                    compact: 'responding',
                    'user.spoke': { target: 'responding', actions: ['resetCount', 'saveCount'] },
                    'host.idle': [{ guard: 'notSubagent', target: 'concluding' }, { target: '#quiet' }],
                    'host.closing': { guard: 'notSubagent', target: 'concluding', actions: 'noteClosing' },
                  },
                },
                concluding: {
                  description: 'Runs beside the chat: the user is not kept waiting.',
                  initial: 'settling',
                  on: {
                    'host.busy': 'responding',
                    request: 'responding',
                    compact: 'responding',
                    'user.spoke': { target: '#quiet', actions: ['resetCount', 'saveCount'] },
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
                        input: byId,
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
                        input: byId,
                        onDone: 'deciding',
                        onError: 'deciding',
                      },
                    },
                    deciding: {
                      description: 'May a hook start another turn?',
                      always: [
                        { guard: 'noContinueWanted', target: '#quiet' },
                        { guard: 'hostIsClosing', target: '#quiet' },
                        { guard: 'underCap', target: '#starting', actions: ['countContinue', 'saveCount'] },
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
              exit: 'answerHost',
              on: { 'host.aborted': 'open' },
              states: {
                briefing: {
                  description: 'Formats pending notifications for the message.',
                  invoke: { id: 'brief', src: 'brief', input: byId, onDone: '#open', onError: '#open' },
                },
                mutating: {
                  description: 'Runs the mutate_request stage.',
                  invoke: {
                    id: 'mutate',
                    src: 'mutate',
                    input: byId,
                    onDone: [
                      {
                        guard: { type: 'aHookFailed', params: output },
                        target: 'recoveringPrompt',
                      },
                      { target: 'freezing' },
                    ],
                    onError: '#open',
                  },
                },
                freezing: {
                  description: 'Stores the outcome for this session and agent, for good.',
                  invoke: {
                    id: 'freeze',
                    src: 'freeze',
                    input: byId,
                    onDone: {
                      target: '#open',
                      actions: { type: 'noteFrozen', params: output },
                    },
                    onError: '#open',
                  },
                },
                recoveringPrompt: {
                  description: 'Runs recover. Its prompt serves this turn only.',
                  invoke: {
                    id: 'recoverPrompt',
                    src: 'recoverPrompt',
                    input: byId,
                    onDone: { target: '#open', actions: 'keepStopgap' },
                    onError: '#open',
                  },
                },
                compacting: {
                  description: 'Runs the compacting stage.',
                  invoke: {
                    id: 'askCompacting',
                    src: 'askCompacting',
                    input: byId,
                    onDone: [
                      {
                        guard: { type: 'aHookFailed', params: output },
                        target: 'recoveringSummary',
                      },
                      { target: '#open' },
                    ],
                    onError: '#open',
                  },
                },
                recoveringSummary: {
                  description: 'Runs recover. Its text waits for the next turn.',
                  invoke: {
                    id: 'recoverCompacting',
                    src: 'recoverCompacting',
                    input: byId,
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
            yielding: { description: "Lets the host's next step go first.", after: { lull: 'observing' } },
            observing: {
              description: 'Runs observe_message or tool_after. A failure is only logged.',
              invoke: { id: 'observe', src: 'observe', input: byId, onDone: 'observed', onError: 'observed' },
            },
            observed: {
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
