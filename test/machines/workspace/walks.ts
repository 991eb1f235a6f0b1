import { isInternal } from '../harness.js';
import { rules } from './rules.js';

const unique = (kind) => (snapshot) => [{ input: { id: `${kind}-${Object.keys(snapshot.children).length}` } }];

const key = ({ lasting }) => ['heartbeat', 'job:a'].map((id) => Math.min(lasting[id]?.crashes ?? -1, 1));

export const options = {
  walks: [true, false].map((busy) => ({ key, guards: { aSessionIsBusy: () => busy } })),
  samples: {
    'session.open': unique('session'),
    'edit.open': unique('edit'),
    'child.ended': [{ id: 'session-0' }, { id: 'job:a' }],
    'job.start': [{ name: 'a' }],
    'child.recovered': [{ id: 'heartbeat' }],
    crash: ['heartbeat', 'delivery', 'job:a', 'session-0'],
  },
  rules,
  isRest: (snapshot) => snapshot.status === 'done',
  leadsToRest: (event) => isInternal(event) || event.type === 'close',
};

/** The mutants that can't change behaviour, each with the reason. */
export const equivalents = {};
