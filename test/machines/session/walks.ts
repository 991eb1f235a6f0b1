import { isInternal } from '../harness.js';
import { CAP, REPEATS, rules, STAGE_EVENTS } from './rules.js';

const fresh = { id: 's', isSubagent: false, frozen: [], hasBeatPrompt: false, continues: 0 };
const hooked = [{ failed: false }, { failed: true }];

const isGateEvent = ({ type }) => ['message', 'compact'].includes(type);
// Bounded, so that a chart that has lost its cap fails the rule and is not explored without end.
const key = ({ backlog, observations, continues, closing, frozen, hasStopgap }) => [
  Math.min(backlog, 1),
  'ending' in (observations[0] ?? {}),
  Math.min(continues, CAP + 1),
  closing,
  frozen.length,
  hasStopgap,
];
const observes = ({ type }) => type === 'response' || type === 'tool.finished';

const isLimitEvent = ({ type, spent, output }) =>
  ['paying', 'halt', 'delegated'].includes(type) || Boolean(spent ?? output?.spent);
const isSideEvent = ({ type, cutOff }) => /^person|erred|refused|undid|billed/.test(type) || cutOff;
/** These have walks of their own, since each would multiply the states of the others. */
const isWaitEvent = ({ type }) => /^idle\.|retrying|^permission\.asked/.test(type);
const isStageEvent = ({ type }) => STAGE_EVENTS.includes(type);
const isRare = (event) =>
  isWaitEvent(event) || isStageEvent(event) || event.type === 'abort' || event.isSummary || event.isResumed;
const isPlain = (event) => !isLimitEvent(event) && !isSideEvent(event) && !isRare(event);
/** For the walk in which nothing but a repeat can stop a beat. */
const isRepeating = (event) =>
  (isPlain(event) || (event.type === 'paying' && !event.spent && !event.isResumed)) &&
  !event.failed &&
  !event.output?.failed &&
  (isInternal(event) || !/^user|abort|failed|deleted|^beat/.test(event.type));
/** For the walks through the turn alone. */
const inTurn = (event, { backlog }) =>
  !isGateEvent(event) &&
  !isStageEvent(event) &&
  !['tool.finished', 'host.closing'].includes(event.type) &&
  !(observes(event) && backlog > 0);

const SPENT = 'the budget is spent';
const limits = [{ repeatLimit: REPEATS }, { repeatLimit: REPEATS, spent: SPENT }];
const saying = (part) => ({ agent: 'a', parts: [part] });

export const options = {
  walks: [
    {
      input: { ...fresh, frozen: ['a'] },
      key,
      allows: (event, { backlog }) => isPlain(event) && !isGateEvent(event) && !(observes(event) && backlog > 0),
    },
    {
      input: { ...fresh, frozen: ['a'], isSubagent: true },
      key,
      allows: (event, { backlog }) =>
        isPlain(event) && !isGateEvent(event) && event.type !== 'send' && !(observes(event) && backlog > 0),
    },
    {
      input: fresh,
      key: ({ frozen, hasStopgap, backlog }) => [frozen.length, hasStopgap, Math.min(backlog, 1)],
      allows: (event, { backlog }) =>
        isPlain(event) &&
        // Each way for `idle` to end has been walked above.
        (event.done !== 'askIdle' || !event.output.failed) &&
        event.failed !== 'askIdle' &&
        !['send', 'beat', 'host.closing', 'tool.finished'].includes(event.type) &&
        !(observes(event) && backlog > 0),
    },
    {
      input: { ...fresh, frozen: ['a'] },
      key: ({ backlog, error, sent, questions }) => [Math.min(backlog, 1), error !== null, sent, questions.length],
      allows: (event, context) => !isLimitEvent(event) && !isRare(event) && inTurn(event, context),
    },
    {
      input: { ...fresh, frozen: ['a'], forBeat: true },
      key: ({ backlog, forBeat, halt }) => [Math.min(backlog, 1), forBeat, halt !== null],
      allows: (event, context) => !isSideEvent(event) && !isWaitEvent(event) && !event.failed && inTurn(event, context),
    },
    {
      // The host waits for idle, or for the provider, in a job's session.
      input: { ...fresh, frozen: ['a'], run: 'job:a' },
      key: ({ backlog, hostAwaitsIdle }) => [Math.min(backlog, 1), hostAwaitsIdle],
      allows: (event, context) =>
        (isPlain(event) || isWaitEvent(event) || event.type === 'send.refused') &&
        !event.failed &&
        inTurn(event, context),
    },
    {
      // Hooks take before_turn and on_permission, in a beat.
      input: { ...fresh, frozen: ['a'], forBeat: true },
      key: ({ backlog, changes, areChangesUsed }) => [Math.min(backlog, 1), changes, areChangesUsed],
      allows: (event, { backlog }) =>
        (backlog === 0 && isStageEvent(event)) ||
        (isInternal(event) && !/askIdle|askHost/.test(event.failed)) ||
        (backlog === 0 && /^(message|request|host\.(retrying|erred|failed|idle|aborted))$/.test(event.type)),
    },
    {
      // A run gives up before opencode has begun its turn.
      input: { ...fresh, frozen: ['a'], forBeat: true },
      key: ({ backlog, isAbandoned, forBeat }) => [Math.min(backlog, 1), isAbandoned, forBeat],
      allows: (event, { backlog }) =>
        isInternal(event) ||
        (backlog === 0 && /^(beat|abort|paying|send|user\.spoke|host\.busy)$/.test(event.type) && !event.spent),
    },
    {
      // A run is aborted while hooks are making its prompt.
      input: fresh,
      key: () => 0,
      allows: ({ type }) =>
        ['request', 'abort', 'host.deleted'].includes(type) || (isInternal({ type }) && !/error/.test(type)),
    },
    {
      input: { ...fresh, frozen: ['a'], forBeat: true },
      key: ({ backlog, trail }) => [
        Math.min(backlog, 1),
        Math.min(trail.steps.length, REPEATS),
        Math.min(trail.repeats, REPEATS),
      ],
      allows: (event, context) => isRepeating(event) && inTurn(event, context),
    },
    {
      // A person speaks in a session that is at its cap.
      input: { ...fresh, frozen: ['a'], forBeat: true, continues: CAP },
      key: ({ backlog, forBeat }) => [Math.min(backlog, 1), forBeat],
      allows: (event, context) =>
        isPlain(event) && !event.failed && !['send', 'beat'].includes(event.type) && inTurn(event, context),
    },
  ],
  samples: {
    request: [{ agent: 'a' }, { agent: 'a', leftAlone: true }],
    billed: [{ input: 5, output: 1 }],
    response: [
      { final: true, observation: saying({ type: 'text', text: 'done' }) },
      { final: false, observation: saying({ type: 'tool', tool: 'read', state: { output: 'the same' } }) },
      { final: true, cutOff: true },
    ],
    paying: [...limits, { ...limits[1], isSummary: true }, { isResumed: true }],
    'host.retrying': [{ wait: { message: 'slow down', until: 9 }, length: 9 }],
    // Its timer runs only from the host's question until the turn concludes.
    'idle.overdue': (snapshot) => (snapshot.context.hostAwaitsIdle && !snapshot.hasTag('concluding') ? [{}] : []),
    delegated: [{ run: 'job:a' }],
    halt: [{ halt: { cause: 'timeout', reason: 'late' } }],
    'person.asked': [{ question: 'q' }, { question: 'r' }],
    'person.replied': [{ question: 'q' }, { question: 'r' }],
    'host.erred': [{ error: 'too long' }],
    'host.failed': [{ error: 'refused' }],
    beat: [true, false].map((hasPrompt) => ({ hasPrompt, prompt: { text: 'wake up' } })),
    send: [{ cap: CAP, repeatLimit: REPEATS }, ...limits.map((each) => ({ cap: CAP, forBeat: true, ...each }))],
    mutate: [...hooked, { cancel: 'not now' }].map((outcome) => ({ ...outcome, prompt: 'ours' })),
    recoverPrompt: [{ stopgap: { text: 'for now' } }],
    askCompacting: hooked,
    'message.entering': [{ turn: 0 }],
    'model.calling': [{ turn: 1 }],
    'permission.needed': [{ permission: 'bash', patterns: ['ls'] }],
    beforeMessage: [{ system: 'for the message' }, { skip: 'not now' }],
    beforeRequest: [{ system: 'for the request' }, { skip: 'not now' }],
    askPermission: [{ permission: { decision: 'allow' } }],
    freeze: [{ agent: 'a' }],
    askIdle: [
      ...hooked.flatMap((outcome) =>
        [true, false].map((wanted) => ({ ...outcome, wanted, text: 'go on', cap: CAP, ...limits[0] })),
      ),
      { failed: false, wanted: true, text: 'go on', cap: CAP, ...limits[1] },
    ],
    askHost: [{ busy: true }, { busy: false }, { busy: false, eventsMayFollow: true }],
  },
  rules,
  isRest: (snapshot) => snapshot.status === 'done',
  leadsToRest: isInternal,
};

/** The mutants that can't change behaviour, each with the reason. */
export const equivalents = {};
