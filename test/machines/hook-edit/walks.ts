import { isInternal } from '../harness.js';
import { OVERTIME, rules, UNTIL } from './rules.js';

const edit = { id: 'e', file: 'hooks/a', validateOnly: false, validationTimeout: 1 };
const version = { hash: 'new', previous: 'old', session: 's' };
const resume = { now: 0, version, probation: { until: UNTIL, strikes: { idle: 2 }, proven: [] } };
const ofPrompt = { ...resume, probation: { until: UNTIL, strikes: {}, proven: [], awaited: ['idle of hooks/a'] } };
const adopted = { session: 's', subject: '', change: { kind: 'adopt', before: 'old' } };

const putBack = { ...adopted, change: { ...adopted.change, protection: 'guard' } };
const accepted = { ...adopted, change: { kind: 'accept' } };
const tried = { ...adopted, change: { kind: 'none' }, trial: { stage: 'idle', input: {} } };
const cases = { a: [{ name: 'c' }] };

const draft = (terms) => ({ before: 'old', candidate: 'new', hash: 'new', test: null, ...terms });
const installed = [[], ['idle']].map((awaited) => ({ until: UNTIL, version, awaited }));
const stages = [{ stage: 'idle' }, { stage: 'execute_tool' }];

/** Runs in real use. `counts` is what one means for the edit of `hooks/a`, and `forPrompt` for a prompt that this hook reads. */
const failed = { hook: 'a', stage: 'idle', at: 1, outcome: 'failed', failure: 'why', hookChangedAt: -1e9 };
const runs = [
  { ...failed, counts: 'stage.failed' },
  { ...failed, outcome: 'error', counts: 'stage.failed' },
  { ...failed, outcome: 'ok', failure: undefined, counts: 'stage.succeeded' },
  { ...failed, outcome: 'error', failure: undefined, counts: 'stage.succeeded' },
  { ...failed, proven: ['idle', 'idle of hooks/a'], counts: 'stage.succeeded' },
  { ...failed, hookChangedAt: 0, counts: 'stage.failed', forPrompt: null },
  { ...failed, stage: 'execute_tool', counts: 'stage.failed', forPrompt: null },
  { ...failed, stage: 'execute_tool', outcome: 'error', failure: undefined },
  { ...failed, outcome: 'aborted', failure: undefined },
  { ...failed, outcome: 'unhandled', failure: undefined },
  { ...failed, hook: 'b' },
  { ...failed, hadNoSandbox: true },
  { ...failed, lacksGrant: true },
].map((run) => ({ run }));

/** Once a version is in place, how it got there makes no difference. */
const key = ({ passed, aborted, draft, probation, casesOutcome, strike }) =>
  probation
    ? [
        draft.removes || draft.candidate === draft.before,
        probation.awaited,
        Math.min(strike.failedRestores?.count ?? 0, 4),
        ['discover', 'idle', 'execute_tool', 'idle of hooks/a'].map(
          (stage) => probation.proven.includes(stage) || probation.strikes[stage],
        ),
      ]
    : [passed, aborted, draft, casesOutcome];

/** The whole of probation is walked from `resume`, so the others follow one stage. */
const oneStage = (event) => event.stage !== 'execute_tool' && event.failed !== 'restore';

const beforeProbation = (event) => !event.stage && event.failed !== 'restore';

export const options = {
  walks: [
    ...[
      edit,
      { ...edit, validateOnly: true },
      { ...edit, propose: true },
      { ...edit, file: 'prompts/a' },
      { ...edit, request: adopted },
    ].map((input) => ({ input, key, allows: oneStage })),
    ...[putBack, accepted, tried].map((request) => ({
      input: { ...edit, request, validateOnly: request === tried },
      key,
      allows: beforeProbation,
    })),
    { input: { ...edit, resume }, key, allows: (event) => event.run?.stage !== 'execute_tool' || !event.run.counts },
    { input: { ...edit, file: 'prompts/a', resume: ofPrompt }, key, allows: beforeProbation },
  ],
  samples: {
    draft: [
      { hasTest: true, changes: true, draft: draft({ test: 't' }) },
      { hasTest: true, changes: false, draft: draft({ test: 't' }) },
      { hasTest: false, changes: true, draft: draft() },
      { hasTest: false, hasHooks: true, changes: true, draft: draft({ isAdvisory: true }) },
      { hasTest: false, hasHooks: true, changes: true, draft: draft({ isBroken: true }) },
      { hasTest: false, hasHooks: true, changes: true, draft: draft({ isAdvisory: true, cases }) },
      { hasTest: false, hasHooks: true, changes: true, draft: draft({ protection: 'guard' }) },
      { hasTest: false, hasHooks: true, changes: true, draft: draft({ creates: true }) },
      { hasTest: false, hasHooks: true, changes: true, draft: draft({ candidate: 'old', cases, newCases: cases.a }) },
      { hasTest: false, changes: true, draft: draft({ newGrants: { network: true } }) },
      { hasTest: false, changes: true, draft: draft({ candidate: 'old', newGrants: { network: true } }) },
      { hasTest: false, changes: true, draft: draft({ removes: true }) },
    ],
    recallTerms: [{ test: 'recalled' }, { test: null, isAdvisory: true }],
    putBack: [{ draft: draft({ protection: 'guard' }) }],
    tryInput: ['it is denied'],
    runCases: [{ passed: 1, warnings: [] }],
    testWithoutEdit: [{ failingAnyway: ['t'] }],
    findWorkingVersion: [undefined, 0],
    runTest: [{ testOutput: 'all is well' }],
    rehearse: [{ inputs: 1, skipped: 0, changes: ['a change'] }],
    removeScratch: [undefined, { testOutput: 'so far' }],
    propose: ['p1'],
    install: installed,
    adopt: installed,
    rediscover: [
      undefined,
      { awaited: ['idle'] },
      { failure: 'why' },
      { failure: 'why', lacksGrant: true },
      { failure: 'why', hung: true },
    ],
    restore: [{ lostGrant: true }, { isSuperseded: true }],
    'hook.ran': (snapshot) => (snapshot.hasTag('probation') && snapshot.context.remaining === UNTIL ? runs : []),
    'stage.succeeded': stages,
    'stage.failed': [
      ...stages.map((stage) => ({ ...stage, at: 1 })),
      ...[UNTIL, UNTIL + OVERTIME].map((at) => ({ stage: 'idle', at })),
    ].map((event) => ({ ...event, failure: 'why' })),
  },
  rules,
  isRest: (snapshot) => snapshot.status === 'done',
  leadsToRest: isInternal,
};

/** The mutants that can't change behaviour, each with the reason. */
export const equivalents = {};
