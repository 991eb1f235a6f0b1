import { renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { askForBeat } from '../../../src/runtime/commands/beat.js';
import { Workspace } from '../../../src/workspace/workspace.js';
import { MAJORS } from '../../support/opencode.js';
import { RUNS_ALL } from '../../support/samples.js';
import { logOf, readJson, until, writeFiles } from '../../support/scratch.js';
import { OVERFLOW } from '../../support/scripted-model.js';
import { startSpy } from '../../support/spy-hook.js';
import { startWorld } from '../../support/world.js';

/** On each major, in four equal parts, one under each policy. */
const BEATS = Number(process.env.EVOLVE_TEST_BEATS ?? 20);
const SEED = Number(process.env.EVOLVE_TEST_SEED ?? 1);
const POLICIES = ['none', 'new', 'archive', 'compact'];
/** How often each comes. A kill takes many seconds. */
const WEIGHTS = {
  fine: 160,
  refusal: 12,
  overflow: 8,
  stall: 4,
  'same calls': 6,
  'new calls': 3,
  'broken hook': 6,
  kill: 1,
};
const RESPONSE = 100;
/** What the budget is raised by each time that it is spent, in place of a new day. */
const ALLOWANCE = Math.min(BEATS * 50, 5000);

/** At every tenth beat a reminder is due, the watched page changes, and a job is asked for, which meets these in turn. */
const JOB_FAULTS = ['fine', 'refusal', 'fine', 'same calls'];
const JOBS = {
  'jobs/work.md': '---\nwhen: 0 0 29 2 *\ntimeout: 1m\n---\nWork.\n',
  'jobs/watch.md': '---\nwhen: every 2s\ntimeout: 1m\nwatch: { tool: spy_page }\n---\nLook.\n',
};

describe.each(MAJORS)('a soak on opencode %i', (major) => {
  test.runIf(RUNS_ALL || BEATS > 20)(
    `${BEATS} beats, with jobs and with faults of every kind`,
    { timeout: 240_000 + BEATS * 6000 },
    async () => {
      const soak = await startSoak(major, planOf(SEED + major));
      const records = await watch(soak).finally(soak.world.stop);
      const { kills, overshoots, answeredAt, bill, ledger, world } = soak;
      const count = (wanted) => records.filter(({ outcome }) => outcome === wanted).length;
      const outcomes = Object.fromEntries(['ok', 'failed', 'timeout', 'stopped'].map((name) => [name, count(name)]));
      console.info(`opencode ${major}:`, {
        ...outcomes,
        kills,
        budgets: overshoots.length,
        jobRuns: soak.jobRuns.length,
        watchRuns: soak.pagesSeen.length,
        reminders: soak.reminders.length,
        bill: bill(),
        ledger: ledger().dayTokens,
      });

      expect([kills, overshoots.length, outcomes.failed, outcomes.timeout]).not.toContain(0);
      expect(bill() - ledger().dayTokens).toBeGreaterThanOrEqual(0);
      expect(bill() - ledger().dayTokens).toBeLessThanOrEqual(kills * RESPONSE);
      expect(Math.max(...overshoots)).toBeLessThanOrEqual(RESPONSE);
      const hasAnswer = ({ time, ended }) => answeredAt.some((at) => time <= at && at <= ended);
      expect(records.filter((record) => record.outcome === 'ok' && !hasAnswer(record))).toEqual([]);
      expect(records.at(-1).outcome).toBe('ok');
      expect([soak.jobRuns.length, soak.pagesSeen.length]).not.toContain(0);
      expect(soak.jobRuns.filter(({ outcome, answer }) => (outcome === 'ok') !== (answer === 'done'))).toEqual([]);
      expect(soak.pagesSeen).toEqual([...new Set(soak.pagesSeen)]);
      expect(logOf(world.root).filter(({ message }) => message?.startsWith('Could not save'))).toEqual([]);
    },
  );
});

/** What each beat meets: each fault at least once, in a seeded order. */
function planOf(seed) {
  const kinds = Object.keys(WEIGHTS);
  const kind = fc.oneof(...kinds.map((name) => ({ arbitrary: fc.constant(name), weight: WEIGHTS[name] })));
  const all = [...kinds, ...fc.sample(kind, { seed, numRuns: BEATS - kinds.length, unbiased: true })];
  return fc.sample(fc.shuffledSubarray(all, { minLength: BEATS }), { seed, numRuns: 1 })[0];
}

/** The hook and the model play the plan. One more beat follows it, with no fault, and then the hook skips. */
async function startSoak(major, plan) {
  const soak = { number: -1, budget: ALLOWANCE, kills: 0, mustKill: false, overshoots: [], answeredAt: [] };
  Object.assign(soak, { reminders: [], delivered: new Set(), jobRuns: [], pagesSeen: [], jobsAsked: [] });
  // One in which the day does not end during the run.
  const timezone = new Date().getUTCHours() < 10 ? 'Asia/Tokyo' : 'Pacific/Honolulu';
  const settings = (next = soak.number + 1) => ({
    timezone,
    jobs: true,
    heartbeat_ms: 5,
    heartbeat_timeout: ['stall', 'new calls'].includes(plan[next]) ? 2000 : 60_000,
    heartbeat_daily_tokens: next < BEATS ? soak.budget : null,
    heartbeat_cleanup: POLICIES[Math.min(Math.floor((4 * next) / BEATS), 3)],
    heartbeat_cleanup_count: Math.min(Math.ceil(BEATS / 10), 12),
  });
  let written;
  soak.configure = () => {
    if (written === JSON.stringify(settings())) return;
    written = JSON.stringify(settings());
    writeFiles(soak.world.root, { 'config/next.jsonc': written });
    renameSync(join(soak.world.root, 'config/next.jsonc'), join(soak.world.root, 'config/evolve.jsonc'));
  };

  let [asked, results, isJobAsking] = [0, 0, false];
  const spy = await startSpy({
    discover: { name: 'spy', tools: [{ name: 'ping' }, { name: 'page' }], stages: ['heartbeat', 'recover', 'deliver'] },
    heartbeat() {
      spy.calls.length = 0;
      if (soak.number === BEATS) return {};
      // A job that ran while this beat waited may have spent the budget before the kill's request.
      if (plan[soak.number] === 'kill' && asked === 0) return { system: 'soak', user: 'again' };
      [soak.number, asked] = [soak.number + 1, 0];
      soak.configure();
      stirJobs(soak);
      return plan[soak.number] === 'broken hook'
        ? { crash: 'broken' }
        : { system: 'soak', user: `beat ${soak.number}` };
    },
    recover: { user: 'a hook broke' },
    execute_tool({ tool }) {
      if (tool === 'page') return { result: `page ${soak.reminders.length}` };
      return { result: plan[soak.number] === 'new calls' && !isJobAsking ? `pong ${results++}` : 'pong' };
    },
    deliver({ reports }) {
      for (const { message } of reports) soak.delivered.add(message.split('\n').at(-1));
      return {};
    },
  });
  const world = await startWorld(major, { files: { 'hooks/spy': spy.script, ...JOBS }, settings: settings() });

  const { fallback } = world.model;
  world.model.fallback = (request) => {
    // Thousands of requests, each with a whole session, are too much to keep.
    Object.assign(request, { messages: undefined, tools: undefined });
    if (request.kind !== 'chat') return fallback(request);
    isJobAsking = request.user.includes('[job ');
    if (isJobAsking) return answerJob(soak, request);
    const [kind, isFirst] = [plan[soak.number], asked++ === 0];
    if (kind === 'refusal') return { status: 400 };
    if (kind === 'stall' || soak.mustKill) return { hang: true };
    if (kind === 'overflow' && isFirst) return OVERFLOW;
    soak.mustKill = kind === 'kill' && isFirst;
    if (kind?.endsWith('calls') || soak.mustKill) return { call: ['spy_ping'] };
    soak.answeredAt.push(Date.now());
    return `answer ${soak.number}`;
  };
  return Object.assign(soak, {
    world,
    ledger: () => readJson(world.root, 'state/evolve.json').evolve,
    bill: () => world.model.requests.reduce((sum, { billed = 0 }) => sum + billed, 0),
  });
}

/** Gives the jobs something to do. The watch ends halfway, so that the beats then run up to the budget itself. */
function stirJobs(soak) {
  const { number, world, reminders, jobRuns, jobsAsked } = soak;
  if (number === Math.floor(BEATS / 2)) rmSync(join(world.root, 'jobs/watch.md'));
  if (number % 10 !== 2) return;
  reminders.push(`Reminder ${number}`);
  writeFiles(world.root, {
    [`jobs/r${number}.md`]: `---\nwhen: 2020-01-01 09:00\nremind: true\n---\nReminder ${number}\n`,
  });
  const noteRun = ({ beat: { outcome }, answer }) => outcome !== 'put off' && jobRuns.push({ outcome, answer });
  // After a kill the request can be given up, as it would be at the command line.
  jobsAsked.push(askForBeat(new Workspace(world.root), 'work').then(noteRun, () => {}));
}

function answerJob(soak, { user }) {
  const fault = user.includes('[job work]') && JOB_FAULTS[soak.jobRuns.length % JOB_FAULTS.length];
  if (fault === 'refusal') return { status: 400 };
  if (fault === 'same calls') return { call: ['spy_ping'] };
  if (!fault) soak.pagesSeen.push(/Now: (.*)/.exec(user)[1]);
  soak.answeredAt.push(Date.now());
  return 'done';
}

/** Kills opencode and raises the budget when the time comes. Gives the records of all the beats. */
async function watch(soak) {
  const { world, ledger, bill } = soak;
  const records = new Map();
  /** What was billed and never counted, since it was in flight at a kill. */
  let lost = 0;
  await world.opencode.load();

  for (let isOver = false; !isOver; ) {
    const { number } = soak;
    await until(async () => {
      const { recent, dayTokens } = ledger();
      const last = recent.at(-1);
      for (const record of recent) if (record.ended && record.outcome !== 'skipped') records.set(record.time, record);
      isOver = soak.number === BEATS && last?.outcome === 'skipped';
      // While there is a watch, the beats leave one response for it, and don't begin one that would use that.
      const kept = last?.reason?.includes('spent') ? 0 : 2 * RESPONSE;
      if (dayTokens + kept >= soak.budget && last.outcome === 'put off' && /spent|jobs/.test(last.reason)) {
        soak.overshoots.push(bill() - lost - soak.budget);
        soak.budget = dayTokens + ALLOWANCE;
        soak.configure();
      }
      if (soak.mustKill) {
        await world.opencode.stop();
        Object.assign(soak, { mustKill: false, kills: soak.kills + 1 });
        lost = bill() - ledger().dayTokens;
        // The short form does not wait ten seconds for these to go stale.
        if (BEATS < 100) rmSync(join(world.root, 'state/evolve/locks'), { recursive: true });
        world.opencode = await world.serve();
        await world.opencode.load();
      }
      return isOver || soak.number !== number;
    }, 150_000);
  }
  await Promise.all(soak.jobsAsked);
  await until(() => soak.reminders.every((text) => soak.delivered.has(text)));
  return [...records.values()];
}
