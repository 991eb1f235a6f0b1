import { deliver, personSpoke, refusals } from './reactions.js';
import type { Ending } from './session.js';
import { sessionSetup } from './setup.js';

const endWith = (reason: Ending['reason'] | 'unanswered') => ({ type: 'queueEnding', params: reason }) as const;

/** Each way that a turn can have ended. */
export const resting = sessionSetup.createStateConfig({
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
    send: [...refusals, { guard: 'underCap', target: 'resting', reenter: true, actions: ['noteSender', ...deliver] }],
    paying: { guard: 'overBudget', target: '#halting' },
    'host.erred': { guard: 'sendUnanswered', target: '#failed' },
    'user.spoke': { target: 'resting', reenter: true, actions: personSpoke },
    'host.closing': { actions: 'noteClosing' },
  },
  states: {
    quiet: { id: 'quiet', tags: 'quiet', description: 'Waits for a message.', entry: endWith('stop') },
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
      entry: endWith('unanswered'),
    },
    halted: {
      id: 'halted',
      tags: 'halted',
      description: 'A turn that followed from a beat was stopped at one of its limits.',
      entry: endWith('cancel'),
    },
    aborted: {
      id: 'aborted',
      tags: 'aborted',
      description: 'The turn was stopped: no continue.',
      entry: ['abortHooks', endWith('cancel')],
    },
    failed: {
      id: 'failed',
      tags: 'failed',
      description: 'The turn ended in an error: no continue.',
      entry: ['noteError', endWith('error')],
      always: { guard: 'sendUnanswered', target: 'refused' },
    },
    refused: {
      tags: 'failed',
      description: "A hook's send got no response. The session takes the next message.",
      entry: ['reportRefusal', 'dropSent'],
    },
  },
});
