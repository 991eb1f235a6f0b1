import { output } from '../params.js';
import { belongingTo } from '../released/for-beat.js';
import { deliverAsNewTurn, personSpoke, refusals } from './reactions.js';
import { NO_USAGE } from './session.js';
import { sessionSetup } from './setup.js';

/** From a final answer to the next turn, or to rest. */
export const concluding = sessionSetup.createStateConfig({
  meta: { step: 'idle-continue' },
  description: 'Runs beside the chat: the user is not kept waiting.',
  tags: 'concluding',
  initial: 'settling',
  entry: ['tallyTurn', 'stopIdleTimer'],
  on: {
    'host.erred': { guard: 'sendUnanswered', target: '#failed' },
    send: [...refusals, { guard: 'underCap', actions: deliverAsNewTurn }],
    'idle.awaited': { actions: 'noteHostAwaitsIdle' },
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
      description: 'Runs idle, or before_stop.',
      exit: 'closeTally',
      invoke: {
        id: 'askIdle',
        src: 'askIdle',
        input: ({ context: { id, answer, continues, tally, trail, run, closing, halt, hostAwaitsIdle } }) => ({
          id,
          answer,
          continues,
          tally: tally ?? NO_USAGE,
          repeats: trail.repeats,
          ...belongingTo(run),
          hostAwaitsIdle,
          mustStop: closing || halt !== null,
        }),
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
});
