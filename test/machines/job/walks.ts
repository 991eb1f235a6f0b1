import { currentRecord, EMPTY_JOB_RECORD } from '../../../src/machines/job/record.js';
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
const watch = { ...hourly, watch: { tool: 'page', args: {} } };
const JOBS = {
  hourly,
  once,
  reminder: { ...once, remind: true },
  watch,
  steered: hourly,
  waitingWatch: watch,
  // Its runs give it another time, which has passed too.
  restless: once,
};

/** What a look may find. The job's name says which walk this is. */
function looks({ context: { name, now, record, job } }) {
  const calm = { now: now || START, job: JOBS[name], timezone: 'UTC', timeout: 1, requests: [] };
  const later = { ...calm, now: calm.now + 2.5 * HOUR };
  const obstacle = 'the budget is spent';
  const reserved = { obstacle: 'it is kept for rarer jobs', obstacleKind: 'reserve' };
  if (name === 'steered')
    return [
      later,
      { ...later, obstacle },
      { ...later, pause: {} },
      { ...later, job: null },
      { ...calm, requests: ['r'], pause: {} },
      { ...calm, requests: ['r'], obstacle },
      { ...later, ...reserved },
      { ...calm, requests: ['r'], ...reserved },
    ];
  if (name === 'waitingWatch')
    return [
      calm,
      later,
      { ...later, pause: {} },
      { ...calm, obstacle, obstacleKind: 'budget' },
      { ...later, obstacle, obstacleKind: 'budget' },
      { ...later, obstacle: 'a setting is wrong', obstacleKind: 'wrongSetting' },
    ];
  if (name === 'restless') {
    const hasJustRun = record.recent.at(-1)?.ended === now;
    const moved = { ...job, schedule: { kind: 'once', at: job.schedule.at + Number(hasJustRun) } };
    return [1, 1.5 * HOUR].map((passed) => ({ ...calm, now: now + passed, job: moved }));
  }
  if (name === 'reminder') return [calm, { ...later, obstacle }, { ...later, pause: {} }, { ...calm, requests: ['r'] }];
  return [
    calm,
    { ...calm, now: Math.max(calm.now, record.retry?.at ?? calm.now + 1.5 * HOUR) },
    { ...calm, now: calm.now + 7 * HOUR },
  ];
}

function loads({ context: { name } }) {
  const facts = { now: START, job: JOBS[name], timezone: 'UTC', timeout: 1, requests: [] };
  const before = currentRecord(facts.job, EMPTY_JOB_RECORD, START - 2 * HOUR);
  const cutOff = { ...before, running: { time: START - HOUR, due: START - HOUR, outcome: 'ok' } };
  return [facts, ...(name === 'hourly' ? [{ ...facts, record: cutOff }] : [])];
}

const clock = ({ context: { now } }) => [{ now }];
const results = ['up', 'down'].map((text) => ({ text, digest: text, isFailure: false }));

const isUsual = ({ type, failed }) => !failed && !/watchdog|tokens|permission|job.changed|untilLook/.test(type);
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
      key: ({ record, attempt }) => [
        record.retry?.attempts,
        record.from === null,
        attempt.outcome,
        attempt.tokens > 0,
        attempt.reason,
      ],
    },
    {
      input: { name: 'restless' },
      key: ({ record, attempt }) => [record.retry?.attempts, record.from === null, attempt.outcome],
      allows: isUsual,
    },
    {
      input: { name: 'waitingWatch' },
      key: ({ record: { watch }, lookedAt, now, attempt, obstacleKind }) => [
        watch?.known?.text,
        watch?.missed?.text,
        lookedAt === now,
        attempt.outcome,
        obstacleKind,
      ],
      allows: (event) =>
        (isUsual(event) && !event.output?.failed) || /untilLook|watchingOnly|watchOnly|recheckWatch/.test(event.type),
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
    recheckWatch: looks,
    readClock: clock,
    readClockAfterLook: clock,
    watch: results,
    watchOnly: results,
    'job.changed': [{}, { duringRun: true }],
    'permission.refused': [{ rule: 'bash (make)' }],
    openSession: ({ context: { attempt } }) => [
      { target: { session: { id: `session at ${attempt.time}` } }, text: { user: 'do it' } },
    ],
    run: ({ context: { name, now } }) => [
      { answer: 'done' },
      { failed: 'refused' },
      ...(name === 'once' || name === 'waitingWatch' ? [{ answer: 'not today', wasSkipped: true }] : []),
      ...(name === 'once' || name === 'steered' ? [{ failed: 'slow down', notBefore: now + 168 * HOUR }] : []),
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
