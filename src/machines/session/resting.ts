import { deliverAsNewTurn, endIdleWait, personSpoke, refusals, tellRunEnded } from './reactions.js';
import type { Ending } from './session.js';
import { sessionSetup } from './setup.js';

const endWith = (reason: Ending['reason'] | 'unanswered') => ({ type: 'queueEnding', params: reason }) as const;

/** Each way that a turn can have ended. */
export const resting = sessionSetup.createStateConfig({
  id: 'resting',
  tags: 'resting',
  description: 'No turn is running.',
  initial: 'quiet',
  entry: endIdleWait,
  always: { guard: 'closedAndDrained', target: '#released' },
  after: {
    quietSpell: [
      { guard: 'nothingPending', target: '#released' },
      { target: 'resting', reenter: true },
    ],
  },
  on: {
    'host.busy': '#responding',
    request: '#unconfirmed',
    beat: {
      target: '#starting',
      actions: ['noteBeat', 'noteForBeat', 'saveRun', 'resetCount', 'saveCount', 'dropSent', 'dropAbandoned'],
    },
    send: [...refusals, { guard: 'underCap', target: 'resting', reenter: true, actions: deliverAsNewTurn }],
    'send.refused': { actions: ['reportRefusal', 'dropSent', tellRunEnded('answered')] },
    paying: [
      { guard: 'isSummary', actions: 'allowPayment' },
      { guard: 'overBudget', target: '#halting' },
      { guard: 'hasLostItsRun', target: '#halting' },
    ],
    'idle.awaited': { actions: 'tellIdleDecided' },
    'host.erred': { guard: 'sendUnanswered', target: '#failed' },
    'user.spoke': { target: 'resting', reenter: true, actions: personSpoke },
    'host.closing': { actions: 'noteClosing' },
  },
  states: {
    quiet: {
      id: 'quiet',
      tags: 'quiet',
      description: 'Waits for a message.',
      entry: [endWith('stop'), tellRunEnded('answered')],
    },
    capped: {
      id: 'capped',
      description: 'A continue was refused at idle_max_continues.',
      entry: ['reportCap', tellRunEnded('answered')],
    },
    repeating: {
      id: 'repeating',
      description: 'A continue was refused: idle_max_repeats turns in a row were the same.',
      entry: ['reportRepeats', tellRunEnded('answered')],
    },
    unanswered: {
      id: 'unanswered',
      tags: 'unanswered',
      description: 'The host came to rest with no final answer, as after a refused permission.',
      entry: ['markInterrupted', endWith('unanswered'), tellRunEnded('unanswered')],
    },
    skipped: {
      id: 'skipped',
      description: 'A before_turn hook kept the model from being called. The turn counts as stopped, with no continue.',
      entry: ['answerWithSkip', 'dropChanges', endWith('stop'), tellRunEnded('skipped')],
    },
    halted: {
      id: 'halted',
      tags: 'halted',
      description: "A run's turn was stopped at one of its limits.",
      entry: [endWith('cancel'), tellRunEnded('halted')],
    },
    aborted: {
      id: 'aborted',
      tags: 'aborted',
      description: 'The turn was stopped: no continue.',
      entry: ['abortHooks', 'markInterrupted', endWith('cancel'), tellRunEnded('aborted')],
    },
    failed: {
      id: 'failed',
      tags: 'failed',
      description: 'The turn ended in an error: no continue.',
      entry: ['noteError', endWith('error'), tellRunEnded('failed')],
      always: { guard: 'sendUnanswered', target: 'refused' },
    },
    refused: {
      tags: 'failed',
      description: "A hook's send got no response. The session takes the next message.",
      entry: ['reportRefusal', 'dropSent'],
    },
  },
});
