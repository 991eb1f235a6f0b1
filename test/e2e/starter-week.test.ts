import { once } from 'node:events';
import { createServer } from 'node:http';
import { expect, onTestFinished, test } from 'vitest';
import { askForBeat } from '../../src/runtime/commands/beat.js';
import { forecast } from '../../src/simulation/forecast.js';
import { questionAbout } from '../../src/simulation/question.js';
import { localTime } from '../../src/support/local-time.js';
import { Workspace } from '../../src/workspace/workspace.js';
import { billPerByte } from '../support/billing.js';
import { majorsOr } from '../support/opencode.js';
import { read, until, writeFiles } from '../support/scratch.js';
import { helloWorkspace, startWorld } from '../support/world.js';

const ZONE = 'Pacific/Honolulu';
const HOUR = 3_600_000;
/** The week begins on a Monday at 00:05. The page is down from Tuesday 14:20 to Wednesday 10:20. */
const MONDAY = Date.parse('2031-03-03T00:05-10:00');
const isDown = (time) => time >= MONDAY + 38.25 * HOUR && time < MONDAY + 58.25 * HOUR;
const SERVICES = 'API Website Database Search Mail Billing Storage Login Webhooks Reports Backups Mobile'.split(' ');

/** A status page as they are: markup, a clock, a row for each service, and some words around them. */
async function startPage() {
  const page = { isDown: false };
  const row = (name) =>
    `<tr><td>${name}</td><td>${page.isDown && name === 'API' ? 'Major outage' : 'Operational'}</td></tr>`;
  const server = createServer((_, response) =>
    response.setHeader('content-type', 'text/html').end(`<!doctype html><title>Example status</title>
      <style>${'td { padding: 4px } '.repeat(200)}</style><h1>Example status</h1><p>Updated ${new Date().toISOString()}</p>
      <table>${SERVICES.map(row).join('')}</table>
      <h2>Past incidents</h2>${'<p>Some requests were slow for twenty minutes. This is resolved.</p>'.repeat(5)}`),
  );
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close());
  return Object.assign(page, { url: `http://127.0.0.1:${server.address().port}/` });
}

/** What a model that follows the starter's prompts does, step by step, for each thing that it is told. */
function scriptFor({ user }, { url, isDown }) {
  const set = (args) => ({ call: ['evolve_job_set', args] });
  const fetch = { call: ['web_page', { url }] };
  const report = (message) => ({ call: ['evolve_report', { message }] });
  if (user.includes('Every morning at 8'))
    return [
      set({ name: 'morning', when: 'every morning at 8', prompt: `Fetch ${url} and report if anything is down.` }),
      set({ name: 'timesheet', when: 'each Friday at 17:00', prompt: 'Send your timesheet.', remind: true }),
      { text: 'I will check the page each morning at 8, and remind you on Fridays at 17:00.' },
    ];
  if (user.includes('Watch this page')) {
    const watch = { tool: 'web_page', args: { url, ignore: 'Updated.*' } };
    return [
      fetch,
      set({ name: 'watch', when: 'every 15 minutes', prompt: 'Report what has changed.', watch }),
      { text: 'I will look every 15 minutes, and tell you when it changes.' },
    ];
  }
  if (user.includes('[job morning]'))
    return [fetch, ...(isDown ? [report('The API has a major outage.')] : []), { text: 'I have checked the page.' }];
  return [
    ...(user.includes('has changed.') && user.includes('Before:')
      ? [report(`The API is ${isDown ? 'down' : 'back'}.`)]
      : []),
    { text: 'I have seen the page.' },
  ];
}

test.each(majorsOr(2))(
  'on opencode %i, two sentences to the starter give a week of jobs, on time and for under 60,000 tokens',
  async (major) => {
    const root = helloWorkspace();
    writeFiles(root, {
      'config/evolve.jsonc': read(root, 'config/evolve.jsonc').replace('{', `{ "timezone": "${ZONE}",`),
    });
    const [world, page] = await Promise.all([startWorld(major, { root }), startPage()]);
    onTestFinished(() => world.stop());
    const workspace = new Workspace(root);
    const bill = billPerByte(world.model, (request) =>
      request.kind === 'chat' ? scriptFor(request, page)[request.step] : { text: 'Jobs' },
    );
    const billOf = async (work) => {
      const before = bill.length;
      await work();
      return bill.slice(before);
    };
    const run = (name, isDown) =>
      billOf(async () => {
        Object.assign(page, { isDown });
        expect((await askForBeat(workspace, name)).beat.outcome).toMatch(/^(ok|skipped)$/);
      });

    // Real opencode makes each kind of request once.
    const chat = await billOf(async () => {
      const session = await world.opencode.session({ agent: 'evolve', directory: root, title: undefined });
      await session.say(
        `Every morning at 8, check ${page.url} and tell me if anything is down. Each Friday at 17:00, remind me to send my timesheet.`,
      );
      await session.say('Watch this page every 15 minutes.');
    });
    const { system } = chat.find(({ request }) => request.kind === 'chat').request;
    expect(system.join()).toMatch(
      new RegExp(`Today's date: .* \\(${ZONE}\\).*This chat began on .* \\(${ZONE}\\)`, 's'),
    );
    await until(() => workspace.locks.held('busy-').length === 0);
    const morning = { down: await run('morning', true), up: await run('morning', false) };
    const watch = {
      first: await run('watch', false),
      same: await run('watch', false),
      down: await run('watch', true),
      back: await run('watch', false),
    };
    expect([watch.same, await run('timesheet')]).toEqual([[], []]);
    expect(workspace.inbox.file.read().reports.map(({ message }) => message)).toEqual([
      'The API has a major outage.',
      'The API is down.',
      'The API is back.',
      'Send your timesheet.',
    ]);
    const beat = await run(undefined);
    expect(beat).toEqual([]);
    const bytes = Number(morning.up[0].request.headers['content-length']);
    expect(bytes).toBeLessThan(8000);

    // The real charts then run the agent's job files for a week, and each run is billed as its kind was.
    const { question } = await questionAbout(workspace, workspace.settingsReading(), 7 * 24 * HOUR);
    const { jobAttempts, totals } = await forecast({
      ...question,
      start: MONDAY,
      ledger: { ...question.ledger, waitFrom: MONDAY },
      jobs: question.jobs.map(({ job }) => ({ job })),
      jobModel: {
        watch: (_, now) => String(isDown(now)),
        requests: ({ job, record }, now) =>
          (job.watch
            ? watch[!record.watch.known ? 'first' : isDown(now) ? 'down' : 'back']
            : morning[isDown(now) ? 'down' : 'up']
          ).map(({ tokens }) => ({ tokens })),
      },
    });
    const times = (name) =>
      jobAttempts
        .filter((each) => each.name === name && each.outcome === 'ok')
        .map(({ time }) => Object.values(localTime(time, ZONE)).join(' ').slice(8, 16));
    expect(times('morning')).toEqual([3, 4, 5, 6, 7, 8, 9].map((day) => `0${day} 08:00`));
    expect(times('timesheet')).toEqual(['07 17:00']);
    expect(times('watch')).toEqual(['03 00:20', '04 14:20', '05 10:20']);
    expect(jobAttempts.filter(({ name }) => name === 'watch')).toHaveLength(7 * 24 * 4);
    expect(jobAttempts.filter(({ time, due }) => time !== due)).toEqual([]);

    const ofChat = chat.reduce((sum, { tokens }) => sum + tokens, 0);
    console.log(
      `opencode ${major}: ${ofChat} tokens in the chat, and ${totals.tokens} in the week. A job's first request has ${bytes} bytes.`,
    );
    expect([totals.beats, totals.jobs.runs]).toEqual([0, 10]);
    expect(ofChat + totals.tokens).toBeLessThan(60_000);
  },
  120_000,
);
