import { isInternal } from '../harness.js';
import { CAP, rules } from './rules.js';

const fresh = { id: 's', isSubagent: false, frozen: [], hasBeatPrompt: false, continues: 0 };
const hooked = [{ failed: false }, { failed: true }];

const isGateEvent = ({ type }) => ['message', 'compact'].includes(type);
// Bounded, so that a chart that has lost its cap fails the rule and is not explored without end.
const key = ({ backlog, continues, closing, frozen, hasStopgap }) => [
  backlog,
  Math.min(continues, CAP + 1),
  closing,
  frozen.length,
  hasStopgap,
];
const observes = ({ type }) => type === 'response' || type === 'tool.finished';

export const options = {
  walks: [
    {
      input: { ...fresh, frozen: ['a'] },
      key,
      allows: (event, { backlog }) => !isGateEvent(event) && !(observes(event) && backlog > 0),
    },
    {
      input: { ...fresh, frozen: ['a'], isSubagent: true },
      key,
      allows: (event, { backlog }) => !isGateEvent(event) && event.type !== 'send' && !(observes(event) && backlog > 0),
    },
    {
      input: fresh,
      key: ({ frozen, hasStopgap, backlog }) => [frozen.length, hasStopgap, backlog],
      allows: (event, { backlog }) =>
        !['send', 'beat', 'host.closing', 'tool.finished'].includes(event.type) && !(observes(event) && backlog > 0),
    },
  ],
  samples: {
    request: [{ agent: 'a' }],
    response: [{ final: true }, { final: false }],
    beat: [{ hasPrompt: false }],
    send: [{ cap: CAP }],
    mutate: hooked,
    askCompacting: hooked,
    freeze: [{ agent: 'a' }],
    askIdle: hooked.flatMap((outcome) => [true, false].map((wanted) => ({ ...outcome, wanted, cap: CAP }))),
    askHost: [{ busy: true }, { busy: false }],
  },
  rules,
  isRest: (snapshot) => snapshot.status === 'done',
  leadsToRest: isInternal,
};

/** The mutants that can't change behaviour, each with the reason. */
export const equivalents = {};
