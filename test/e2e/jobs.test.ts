import { existsSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest';
import { askForBeat } from '../../src/runtime/commands/beat.js';
import { Workspace } from '../../src/workspace/workspace.js';
import { startBeating } from '../support/beating.js';
import { majorsOr } from '../support/opencode.js';
import { subjects, until, writeFiles } from '../support/scratch.js';

const SETTINGS = { jobs: true, heartbeat_ms: 0, timezone: 'Pacific/Honolulu' };
const YEARLY = 'when: 0 0 1 7 *';
const PAST = 'when: 2020-01-06 09:00';
const DISCOVER = {
  name: 'spy',
  tools: [
    ...['page', 'site'].map((name) => ({ name, parameters: { url: 'Where' }, permission: { arg: 'url' } })),
    { name: 'guarded' },
  ],
  stages: ['mutate_request', 'heartbeat', 'tool_before', 'before_turn'],
};

describe.each(majorsOr(2))('jobs on opencode %i', (major) => {
  let world;
  let workspace;
  const made = [];
  const addJob = (name, matter, body = `(${name})`) => {
    made.push(name);
    writeFiles(world.root, { [`jobs/${name}.md`]: `---\n${matter}\n---\n${body}\n` });
  };
  const runJob = async (name) => {
    const { beat, ...rest } = await askForBeat(workspace, name);
    return { ...beat, ...rest };
  };
  const record = (name) => workspace.jobRecords.at(name).read();
  const requestsOf = (name) => world.model.chats().filter(({ user }) => user.includes(`[job ${name}]`));
  const reports = (text) =>
    workspace.inbox.file.read().reports.filter(({ message }) => message.split('\n').at(-1) === text);

  beforeAll(async () => {
    const permission = {
      spy_guarded: 'ask',
      spy_page: { '*': 'allow', '*secret*': 'ask' },
      spy_site: { '*': 'deny', 'https://good.example/*': 'allow' },
    };
    world = await startBeating(major, { config: { permission }, discover: DISCOVER });
    workspace = new Workspace(world.root);
    world.configure(SETTINGS);
  });
  afterEach(() => {
    for (const name of made.splice(0)) rmSync(join(world.root, `jobs/${name}.md`), { force: true });
    world.reset();
    world.configure(SETTINGS);
  });
  afterAll(() => world.stop());

  test('a job that is due runs in a fresh session with few tools, and one for one time is then removed', async () => {
    world.spy.answers.mutate_request = { system: 'job prompt' };
    world.model.on('(once)', { call: ['evolve_tool_invoke', { name: 'evolve_datetime' }] }, 'all done');
    addJob('once', PAST);
    await until(() => subjects(world.root).some((subject) => subject.includes('Remove the job once')));

    const [first, second, ...more] = requestsOf('once');
    expect(more).toEqual([]);
    expect(first.user).toMatch(
      /It is \w+day \d{4}-\d\d-\d\d \d\d:\d\d \(Pacific\/Honolulu\)\. It is \d+ days late: it was due Monday 2020-01-06 09:00/,
    );
    expect(first.system.join()).toContain('job prompt');
    expect(world.spy.got('mutate_request').at(-1).session.job).toBe('once');
    expect(
      Object.keys(first.tools)
        .filter((name) => /^(evolve|spy|question)/.test(name))
        .sort(),
    ).toEqual(['evolve_report', 'evolve_tool_invoke', 'evolve_tool_list', 'spy_guarded', 'spy_page', 'spy_site']);
    expect(second.results[0]).toMatch(/^\d{4}-/);
    expect(existsSync(join(world.root, 'jobs/once.md'))).toBe(false);
    expect(workspace.history.runs().at(-1)).toMatchObject({
      job: 'once',
      outcome: 'ok',
      tokens: 200,
      answer: 'all done',
    });
    await until(() => world.state().evolve.dayTokens === 200);
  });

  test('a run is told what it has said before, repeats no report, and leaves only three sessions', async () => {
    world.model.on('(check)', { call: ['evolve_report', { message: 'It is down.' }] }, 'reported');
    addJob('check', YEARLY);
    expect(await world.run('beat', '--job', 'check')).toMatchObject({ outcome: 'ok', answer: 'reported', tokens: 200 });
    for (let run = 0; run < 3; run++) await runJob('check');

    const last = requestsOf('check').at(-1);
    expect(last.user).toMatch(/Your last answer, .*"reported"\nYou reported, .*"It is down."/);
    expect(last.results[0]).toContain('Not sent again');
    expect(reports('It is down.')).toHaveLength(1);
    await until(
      async () => (await world.opencode.sessions()).filter(({ title }) => title.startsWith('job: check')).length === 3,
    );
  });

  test("thinking in the model's text reaches no answer, report or reminder, and is no answer by itself", async () => {
    const thought = '<think>Secret.</think>\n';
    const setReminder = (text, options) => {
      const args = { name: 'later', when: 'yearly on May 1 at 9am', prompt: `${thought}${text}`, ...options };
      return { call: ['evolve_tool_invoke', { name: 'evolve_job_set', args }] };
    };
    world.model.on(
      '(thinker)',
      { text: thought, call: ['evolve_report', { message: `${thought}It is up.` }] },
      setReminder('Water.', { remind: true }),
      `${thought}Told.`,
    );
    world.model.on('(reworder)', setReminder('Water twice.'), 'Changed.');
    world.model.on('(silent)', thought);
    addJob('reworder', YEARLY);
    addJob('thinker', YEARLY);
    addJob('silent', YEARLY);
    made.push('later');
    expect(await runJob('thinker')).toMatchObject({ outcome: 'ok', answer: 'Told.' });
    await runJob('later');
    await runJob('reworder');
    await runJob('later');
    expect(['It is up.', 'Water.', 'Water twice.'].map((text) => reports(text).length)).toEqual([1, 1, 1]);
    expect(await runJob('silent')).toMatchObject({ outcome: 'failed', reason: "the model's answer was empty" });
  });

  test('a watch wakes the model only for a change, loses none, and keeps to rules and guards', async () => {
    const page = (answer) => Object.assign(world.spy.answers, { execute_tool: answer });
    const outcomeOf = async (answer) => page(answer) && (await runJob('watch')).outcome;
    const told = () => requestsOf('watch').at(-1).user;
    addJob('watch', `${YEARLY}\nwatch: {tool: spy_page, args: {url: status}}`);
    expect([await outcomeOf({ result: 'up' }), await outcomeOf({ result: 'up' })]).toEqual(['ok', 'skipped']);
    expect(requestsOf('watch')).toHaveLength(1);

    world.answer(() => ({ status: 402, error: 'No credit' }));
    expect(await outcomeOf({ result: 'down' })).toBe('failed');
    world.answer(() => 'seen');
    expect(await outcomeOf({ result: 'up' })).toBe('ok');
    expect(told()).toContain('Before: "up"\nIn between: "down"\nNow: "up"');

    expect([await outcomeOf({ error: 'no route 1' }), await outcomeOf({ crash: 'no route 2' })]).toEqual([
      'ok',
      'skipped',
    ]);
    expect(told()).toContain('Now: it failed with "no route 1"');

    const calls = world.spy.got('execute_tool').length;
    world.spy.answers.tool_before = { args: { url: 'a secret' } };
    expect((await runJob('watch')).reason).toMatch(/permission rule for spy_page \(a secret\).*"ask"/);
    world.spy.answers.tool_before = { deny: 'not that' };
    expect((await runJob('watch')).reason).toContain('not that');
    expect(world.spy.got('execute_tool')).toHaveLength(calls);
  });

  test('a rule can allow one site and deny all others, for a call and for a watch', async () => {
    const [allowed, other] = ['https://good.example/a', 'https://bad.example/a'];
    world.model.on('(sites)', ...[allowed, other].map((url) => ({ call: ['spy_site', { url }] })), 'done');
    addJob('sites', `${YEARLY}\nwatch: {tool: spy_site, args: {url: "${allowed}"}}`);
    expect((await runJob('sites')).outcome).toBe('ok');
    const calls = world.spy.got('execute_tool').filter(({ tool }) => tool === 'site');
    expect(calls.map(({ args }) => args.url)).toEqual([allowed, allowed]);
  });

  test('a permission that is "ask" is refused at once, with a reason and one alert', async () => {
    world.model.on('(asks)', { call: ['spy_guarded'] }, { call: ['spy_guarded', { again: true }] }, 'did without');
    addJob('asks', YEARLY);
    expect(await runJob('asks')).toMatchObject({
      outcome: 'ok',
      reason: 'a permission was refused: spy_guarded (*)',
      answer: 'did without',
    });
    expect(requestsOf('asks').at(-1).results).toEqual([1, 2].map(() => expect.stringContaining('nobody is there')));
    await until(() => world.alerts(/"asks" was refused spy_guarded/).length === 1);
  });

  test('a reminder passes a running job and a spent budget, which holds other jobs back; a wrong file costs itself alone', async () => {
    world.model.on('(slow)', { hang: true });
    addJob('slow', `${PAST}\ntimeout: 1h`);
    await until(() => requestsOf('slow').length === 1);
    world.configure({ ...SETTINGS, heartbeat_daily_tokens: 1 });
    addJob('wrong', 'when: now and then');
    addJob('held', PAST);
    addJob('remind', `${PAST}\nremind: true`, 'Send the timesheet.');
    await until(() => reports('Send the timesheet.').length === 1);
    expect(reports('Send the timesheet.')[0].message).toContain('it was due Monday 2020-01-06 09:00');
    await until(() => world.alerts(/jobs\/wrong.md does not run|"held" is due, and has to wait/).length === 2);
    expect(requestsOf('held')).toEqual([]);
    rmSync(join(world.root, 'jobs/held.md'));
    await world.opencode.open(requestsOf('slow')[0].session, { directory: world.root }).abort();
    await until(() => record('slow').retry);
  });

  test('a watch goes on looking while another job has the model, and the model then hears of the change', async () => {
    const looks = () => world.spy.got('execute_tool').length;
    const show = async (result) => {
      world.spy.answers.execute_tool = { result };
      const before = looks();
      await until(() => looks() >= before + 2);
    };
    world.spy.answers.execute_tool = { result: 'up' };
    addJob('eager', 'when: every 1s\nwatch: {tool: spy_page, args: {url: status}}');
    await until(() => record('eager')?.watch?.known);
    world.model.on('(stuck)', { hang: true });
    addJob('stuck', `${PAST}\ntimeout: 1h`);
    await until(() => requestsOf('stuck').length === 1);

    await show('down');
    await show('up');
    expect(requestsOf('eager')).toHaveLength(1);
    rmSync(join(world.root, 'jobs/stuck.md'));
    await world.opencode.open(requestsOf('stuck')[0].session, { directory: world.root }).abort();
    await until(() => requestsOf('eager').length === 2);
    expect(requestsOf('eager')[1].user).toMatch(/In between.*down/s);
  });

  test("a job's edit of itself gives it no new retries, and its owner's edit does", async () => {
    const edit = (body) => addJob('rewriter', PAST, `(rewriter) ${body}`);
    let edits = 0;
    world.answer(({ user }) => {
      if (!user.includes('(rewriter)')) return undefined;
      edit(`take ${++edits}`);
      return { status: 402, error: 'No credit' };
    });
    edit('first');
    await until(() => record('rewriter')?.retry);
    const { retry } = record('rewriter');
    // By the time that a new job has run, the edit before it has been noticed too.
    addJob('marker', `${PAST}\nremind: true`, 'Noticed.');
    await until(() => reports('Noticed.').length === 1 && !existsSync(join(world.root, 'jobs/marker.md')));
    expect([edits, record('rewriter').retry]).toEqual([1, retry]);

    edit('by its owner');
    await until(() => record('rewriter').recent.length === 2 && record('rewriter').retry.at > retry.at);
    expect(record('rewriter').retry.attempts).toBe(1);
  });

  test('a one-time job is not done after a skipped turn or a typed tool call, and a long wait is told', async () => {
    world.spy.answers.before_turn = ({ session }) =>
      session.job === 'skipped' ? { skip: { reason: 'Not now.' } } : {};
    world.spy.answers.mutate_request = ({ session }) => (session.job === 'cancelled' ? { cancel: 'Not today.' } : {});
    world.model.on('(typed)', '<tool_call>{"name": "evolve_report", "arguments": {}}</tool_call>');
    world.model.on('(limited)', { status: 429, error: 'Slow down', headers: { 'retry-after': '604800' } });
    const causes = {
      skipped: 'a hook skipped its turn: Not now.',
      cancelled: 'Not today.',
      typed: 'tool call as text',
      limited: 'Slow down',
    };
    for (const name of Object.keys(causes)) addJob(name, `${PAST}\ntimeout: 1m`);
    for (const [name, cause] of Object.entries(causes)) {
      await until(() => record(name)?.retry);
      expect(record(name).recent[0]).toMatchObject({ outcome: 'failed', reason: expect.stringContaining(cause) });
    }
    await until(() => world.alerts(/The job "limited" waits until \w+day .*Slow down/s).length === 1);
  });

  test('the agent can cancel a wake, and the owner hears when it turns the beats off', async () => {
    world.configure({ ...SETTINGS, heartbeat_ms: '1h' });
    const wake = (args) => ['evolve_heartbeat_wake', args];
    const chat = await world.opencode.session();
    await world.use(
      chat,
      wake({ at: '300d', note: 'far' }),
      wake({ at: '2h', note: 'near' }),
      wake({ at: '3h', note: 'kept' }),
    );
    const { wakes } = (await world.run('status')).heartbeat;
    const answers = await world.use(
      chat,
      wake({ cancel: true, note: 'far' }),
      wake({ cancel: true, at: wakes[0].at }),
      wake({ cancel: true, note: 'none' }),
      ['evolve_heartbeat_set', { enabled: false }],
    );
    expect(answers.slice(0, 3)).toEqual(
      [/Cancelled: .*"far"/, /Cancelled: .*"near"/, /The wakes are: .*"kept"/].map((text) =>
        expect.stringMatching(text),
      ),
    );
    expect(workspace.steering.read().wakes).toMatchObject([{ note: 'kept' }]);
    await until(() => world.alerts(/The agent has turned the regular beats off/).length === 1);
    await workspace.steering.update(() => ({}));
  });

  test.runIf(major === 2)('jobs go on after the host unloads its directories, with the beats off', async () => {
    for (const directory of [world.root, world.directory])
      await world.opencode.http('DELETE', `/api/debug/location?location[directory]=${encodeURIComponent(directory)}`);
    await until(() => !world.isRunning());
    addJob('later', `${PAST}\nremind: true`, 'Still here.');
    await until(() => reports('Still here.').length === 1);
  });

  test('a job and a wake that a kill cuts off are on record, and are tried again', async () => {
    world.model.on('(killed)', { hang: true });
    addJob('killed', PAST);
    await until(() => requestsOf('killed').length === 1);
    await world.opencode.stop();
    // A beat can't run beside a job, so the state is given the beat that a kill would have left.
    await workspace.steering.update(() => ({ wakes: [{ id: 'w', at: 0, note: 'look again' }] }));
    await workspace.state.update({
      evolve: { ...world.state().evolve, running: { time: 1, wakes: ['w'], isCronBeat: false } },
    });
    rmSync(join(world.root, 'state/evolve/locks'), { recursive: true });
    world.configure({ ...SETTINGS, heartbeat_ms: '1h' });
    world.model.on('(second try)', 'done');
    addJob('killed', PAST, '(second try)');
    world.opencode = await world.serve();
    await world.opencode.load();

    await until(
      () => !existsSync(join(world.root, 'jobs/killed.md')) && workspace.steering.read().wakes.length === 0,
      80_000,
    );
    const outcomes = (kind) =>
      workspace.history.runs().filter((run) => run.kind === kind && (run.job ?? 'killed') === 'killed');
    const cutOffThenDone = [{ outcome: 'failed', reason: expect.stringContaining('cut off') }, { outcome: 'ok' }];
    expect(outcomes('job')).toMatchObject(cutOffThenDone);
    expect(outcomes('beat')).toMatchObject(cutOffThenDone);
    expect(world.spy.got('heartbeat').at(-1).note).toBe('look again');
  }, 120_000);
});
