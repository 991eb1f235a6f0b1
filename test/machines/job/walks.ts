import { EMPTY_JOB_RECORD, following } from '../../../src/machines/job/record.js';
import { isInternal } from '../harness.js';
import { HOUR, rules, START } from './rules.js';

const hourly = {
  name: 'a',
  schedule: { kind: 'every', interval: HOUR },
  prompt: 'do it',
  remind: false,
  enabled: true,
};
const once = { ...hourly, schedule: { kind: 'once', at: START + HOUR } };
const JOBS = {
  hourly,
  once,
  reminder: { ...once, remind: true },
  watch: { ...hourly, watch: { tool: 'page', args: {} } },
  steered: hourly,
};

/** What a look may find. The job's name says which walk this is. */
function looks({ context: { name, now, record } }) {
  const calm = { now: now || START, job: JOBS[name], timezone: 'UTC', timeout: 1, requests: [] };
  const later = { ...calm, now: calm.now + 2.5 * HOUR };
  const obstacle = 'the budget is spent';
  if (name === 'steered')
    return [
      later,
      { ...later, obstacle },
      { ...later, pause: {} },
      { ...later, job: null },
      { ...calm, requests: ['r'], pause: {} },
      { ...calm, requests: ['r'], obstacle },
    ];
  if (name === 'reminder') return [calm, { ...later, obstacle }, { ...later, pause: {} }, { ...calm, requests: ['r'] }];
  return [
    calm,
    { ...calm, now: Math.max(calm.now, record.retry?.at ?? calm.now + 1.5 * HOUR) },
    { ...calm, now: calm.now + 7 * HOUR },
  ];
}

function loads({ context: { name } }) {
  const facts = { now: START, job: JOBS[name], timezone: 'UTC', timeout: 1, requests: [] };
  const before = following(facts.job, EMPTY_JOB_RECORD, START - 2 * HOUR);
  const cutOff = { ...before, running: { time: START - HOUR, due: START - HOUR, outcome: 'ok' } };
  return [facts, ...(name === 'hourly' ? [{ ...facts, record: cutOff }] : [])];
}

const isUsual = ({ type, failed }) => !failed && !/watchdog|tokens|job.changed/.test(type);
const progress = ({ record, attempt, outcome }) => [
  record.retry?.attempts,
  Math.min(record.failures, 1),
  attempt.outcome,
  Object.keys(outcome),
];

export const options = {
  walks: [
    {
      input: { name: 'hourly' },
      key: (context) => [progress(context), context.record.notBefore > 0],
      allows: (event) => isUsual(event) || event.type === 'job.changed',
    },
    {
      input: { name: 'once' },
      key: ({ record, attempt }) => [record.retry?.attempts, record.from === null, attempt.outcome, attempt.tokens > 0],
    },
    {
      input: { name: 'reminder' },
      key: ({ record, served, attempt }) => [
        record.from === null,
        served,
        attempt.due,
        attempt.outcome,
        record.retry?.attempts,
      ],
    },
    {
      input: { name: 'watch' },
      key: ({ record: { watch, sessions }, seen, attempt }) => [
        watch?.known,
        watch?.missed,
        Math.min(watch?.changesInARow ?? 0, 5),
        seen,
        attempt.outcome,
        sessions.length > 2,
      ],
      allows: (event) => isUsual(event) || event.failed === 'watch',
    },
    {
      input: { name: 'steered' },
      key: ({ served, requests, attempt }) => [served, requests, attempt.outcome, attempt.due > 0],
      allows: isUsual,
    },
  ],
  samples: {
    load: loads,
    look: looks,
    recheck: looks,
    readClock: ({ context: { now } }) => [{ now }],
    watch: ['up', 'down'].map((text) => ({ text, digest: text, isFailure: false })),
    openSession: ({ context: { attempt } }) => [
      { target: { session: { id: `session at ${attempt.time}` } }, text: { user: 'do it' } },
    ],
    run: ({ context: { name, now } }) => [
      { answer: 'done' },
      { failed: 'refused' },
      ...(name === 'hourly'
        ? [
            { failed: 'slow down', notBefore: now + 2 * HOUR },
            { timedOut: {} },
            { stopped: 'a person' },
            { stopped: 'spent', byBudget: true },
          ]
        : []),
    ],
    'tokens.spent': [{ tokens: 5 }],
  },
  rules,
  isRest: (snapshot) => snapshot.hasTag('asleep') || snapshot.matches('unreadable') || snapshot.status === 'done',
  leadsToRest: (event) => isInternal(event) || event.type === 'queue.granted',
};

/** The mutants that can't change behaviour, each with the reason. */
export const equivalents = {};
