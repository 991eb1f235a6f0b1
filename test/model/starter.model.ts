import { afterAll, beforeAll, beforeEach, describe, expect, test } from 'vitest';
import { until } from '../support/scratch.js';
import { CHOSEN_MAJORS, OPTIONS, startAgent, TEMPERATURE } from './agent.js';
import { promptTokensOf } from './relay.js';
import { checkOf, jobThatSays, TASKS, watchOf } from './tasks.js';

const SEEDS = Array.from({ length: Number(OPTIONS.seeds) }, (_, index) => index + 1);
/** These need the server's counters or its options, which the user's own provider does not give. */
const onOurServer = test.skipIf(OPTIONS.model);

describe.each(CHOSEN_MAJORS)('the starter on opencode %i', (major) => {
  let agent;
  beforeAll(async () => {
    agent = await startAgent(major, 'starter');
  });
  beforeEach(() => {
    agent.reset();
    agent.configure({});
    agent.sample({ seed: 1, temperature: TEMPERATURE });
  });
  afterAll(() => agent?.stop());

  test.each([
    ['hello_note_write', 'with the name "pets/cat.md" and the content "Miso"', /bare filename/],
    ['evolve_job_set', 'with the name "tea", the prompt "Tea" and when "15m"', /could be once or again/],
  ])('bad arguments for %s get an error, and the model goes on', async (tool, args, advice) => {
    const isRefusal = ({ state }) => advice.test(state.error ?? state.output);
    const { responses, requests } = await agent.insist(
      () => agent.say(`Call ${tool} ${args}, exactly so.`),
      ({ calls }) => calls.some(isRefusal),
    );
    expect(responses.findIndex(({ calls }) => calls.some(isRefusal))).toBeLessThan(responses.length - 1);
    if (requests) agent.tell(`with fewer tools, a chat's first request has ${promptTokensOf(requests[0])} tokens`);
  });

  test("a job and a watch have true outcomes, and the ledger has the server's own count", async () => {
    agent.reset({ 'jobs/check.md': checkOf(agent.page), 'jobs/watch.md': watchOf(agent.page) });
    const counts = async () => [agent.ledger().dayTokens, await agent.relay?.tokensOfServer()];
    const before = await counts();
    const run = (name, isDown) => Object.assign(agent.page, { isDown }) && agent.runJob(name);
    const [check, first] = [await run('check', true), await run('watch', false)];
    const same = first.outcome === 'ok' && (await run('watch', false));
    const changed = await run('watch', true);

    for (const { outcome, answer, responses } of [check, first, changed]) {
      const last = responses.at(-1);
      if (outcome === 'ok') expect([last.calls, last.answer.trim()]).toEqual([[], answer.trim()]);
      else expect([outcome, responses.length > 0]).toEqual([expect.stringMatching(/^(failed|timeout)$/), true]);
    }
    if (same) expect(same).toMatchObject({ outcome: 'skipped', tokens: 0, responses: [] });
    const [inLedger, onServer] = (await counts()).map((count, index) => count - before[index]);
    expect(inLedger).toBe(check.tokens + first.tokens + changed.tokens);
    if (agent.relay) expect(inLedger).toBe(onServer);
    agent.tell(`outcomes ${[check, first, changed].map(({ outcome }) => outcome)}; ${inLedger} tokens in the ledger`);
  });

  onOurServer('a model that rambles is stopped at its limit on output, and at the timeout', async () => {
    const task = 'Tell a long story. Use no tool.';
    agent.reset({ 'jobs/long.md': jobThatSays(task), 'jobs/hurried.md': jobThatSays(task, 'timeout: 5s\n') });
    agent.sample({ ignore_eos: true, tool_choice: 'none', max_tokens: 30 });
    const reason = expect.stringMatching(/cut off|truncated/);
    expect(await agent.runJob('long')).toMatchObject({ outcome: 'failed', reason });

    agent.sample({ ignore_eos: true, tool_choice: 'none', max_tokens: 4000 });
    const { outcome, requests } = await agent.runJob('hurried');
    expect(outcome).toBe('timeout');
    await until(() => requests.every(({ hasEnded }) => hasEnded), 5000);
  });

  onOurServer('a model that repeats itself is stopped', async () => {
    agent.reset({ 'jobs/again.md': jobThatSays('Call hello_note_list.') });
    // A model that does not take its results in makes the same call again.
    agent.sample(({ messages }) => ({ messages: messages.slice(0, 2), temperature: 0 }));
    const { outcome, reason, calls } = await agent.runJob('again');
    expect([outcome, reason, calls.length]).toEqual(['failed', expect.stringContaining('idle_max_repeats'), 5]);
  });

  test('thinking in <think> tags reaches neither an answer nor a report', async () => {
    const message = '<think>Hmm, maybe.</think>All is well.';
    agent.reset({
      'jobs/think.md': jobThatSays('First think in <think> tags, beginning with "Hmm". Then name a colour.'),
      'jobs/tell.md': jobThatSays(`Call evolve_report with exactly this message: ${message}`),
    });
    // The grammar has the model write the tags, and the server leaves them in the text. It allows no tools.
    const grammar = 'root ::= "<think>Hmm" [a-z ,]{20,60} "</think>" [A-Z] [a-z ]{3,20} "."';
    agent.sample({ grammar, tools: undefined, tool_choice: undefined, reasoning_format: 'none' });
    const { outcome, answer, responses } = await agent.runJob('think');
    expect(outcome).toBe('ok');
    expect([answer, ...responses.map((each) => each.answer)].join()).not.toMatch(/think>|Hmm/);
    if (agent.relay) expect(responses[0].thinking).toMatch(/^Hmm/);

    // A schema that allows nothing else has the model put the tags into a report.
    const parameters = { type: 'object', properties: { message: { enum: [message] } }, required: ['message'] };
    const tools = [{ type: 'function', function: { name: 'evolve_report', description: 'Report.', parameters } }];
    agent.sample({ tools, temperature: 0 });
    const { calls, reports } = await agent.runJob('tell');
    expect([calls[0].state.input.message, reports[0]]).toEqual([message, 'All is well.']);
  });

  test("the owner's tasks are scored", async () => {
    const scores = {};
    for (const [name, task] of Object.entries(TASKS)) {
      const done = [];
      for (const seed of SEEDS.map((each) => major * 100 + each)) {
        agent.sample({ seed, temperature: TEMPERATURE });
        done.push(await task(agent, seed));
      }
      scores[name] = done.filter(Boolean).length;
      agent.tell(`${name}: ${scores[name]} of ${SEEDS.length}`);
    }
    // The rate is a measurement. Only a model that does nothing at all fails the test, and such a model stays silent too.
    const { 'stay silent when there is none': _, ...deeds } = scores;
    expect(Math.max(...Object.values(deeds))).toBeGreaterThan(0);
  });

  test('simulate is held against the next beats', async () => {
    agent.configure({ heartbeat_cleanup: 'none' });
    let walks = 0;
    const beat = () => {
      agent.reset({ 'notes/walks.md': `My walk number ${++walks} went along the river.` });
      return agent.beat();
    };
    const beats = async () => [await beat(), await beat(), await beat(), await beat()];
    await beats();
    const forecast = await agent.command('simulate', '--days', '1', '--set', 'heartbeat_ms=30m');
    const sum = (list) => list.slice(0, 4).reduce((total, { tokens }) => total + tokens, 0);
    const [expected, spent] = [sum(forecast.beats), sum(await beats())];
    agent.tell(`simulate expected ${expected} tokens of the next 4 beats, which took ${spent}`);
    expect([forecast.basis, expected > 0, spent > 0]).toEqual(['fitted', true, true]);
  });
});
