import { heartbeatSetup } from '../heartbeat/setup.js';

/**
 * The run chart stops its own turns at the timeout. A program that puts a promise into the heartbeat's `beat` slot
 * relies on the heartbeat to keep that time, and to call its `abort` actor.
 */
export const abortAtTimeout = {
  beatTimeout: { guard: 'beatKeepsNoTime', target: 'aborting', actions: ['noteTimeout', 'countTurnFailure'] },
} as const;

export const aborting = heartbeatSetup.createStateConfig({
  meta: { step: 'beat' },
  description: 'Only for a program that supplies its own beat in place of the run chart: stops it at the timeout.',
  invoke: {
    id: 'abort',
    src: 'abort',
    input: ({ context: { target, text } }) => ({ target, text }),
    onDone: '#ending',
    onError: '#ending',
  },
});
