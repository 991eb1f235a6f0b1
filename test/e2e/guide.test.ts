import { once } from 'node:events';
import { existsSync, symlinkSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { execa } from 'execa';
import { expect, onTestFinished, test } from 'vitest';
import { PNPM } from '../ready/rules/project.js';
import {
  binaryOf,
  environment,
  MAJORS,
  scratchHome,
  serve,
  skipInstallIn,
  WITH_CATALOGUE,
} from '../support/opencode.js';
import { RUNS_ALL } from '../support/samples.js';
import { folderWith, git, PACKAGE, PATH, read, until, writeFiles } from '../support/scratch.js';
import { startModel } from '../support/scripted-model.js';

/** What a guide tells its reader to type: the blocks of commands, and the messages to the agent. */
function stepsOf(page) {
  const guide = read(PACKAGE, page);
  return {
    blocks: [...guide.matchAll(/```sh\n(.*?)```/gs)].map(([, block]) => block),
    messages: guide.match(/(?<=^> ).*/gm),
  };
}

/** An empty home with the plugin's command, opencode and these further programs on the PATH. */
async function newMachine(major, programs = {}) {
  const [home, model] = [scratchHome(), await startModel()];
  onTestFinished(model.close);
  const root = join(home, 'workspace');
  const scripts = { ...programs, 'opencode-evolve': `exec '${process.execPath}' '${PACKAGE}/dist/cli/main.js' "$@"` };
  const bin = folderWith({});
  for (const [name, script] of Object.entries(scripts))
    writeFileSync(join(bin, name), `#!/bin/sh\n${script}\n`, { mode: 0o755 });
  symlinkSync(binaryOf(major), join(bin, 'opencode'));
  const env = { ...environment({ home, model, plugin: null, env: WITH_CATALOGUE }), PATH: `${bin}:${PATH}` };
  const shell = (block) => execa('bash', ['-ec', block], { env, extendEnv: false, cwd: home });

  /** Runs a block that ends by starting opencode, with a server in place of its interface. */
  async function start(block) {
    const { stdout } = await shell(block.replace('&& opencode\n', '&& pwd'));
    skipInstallIn(join(root, '.opencode'));
    const opencode = await serve({ major, directory: stdout.split('\n').at(-1), env });
    onTestFinished(() => opencode.stop());
    return opencode;
  }
  return { home, root, model, shell, start };
}

/** Stands in for both the status page and ntfy. */
async function startSite() {
  const posted = [];
  const server = createServer(async (request, response) => {
    if (request.method === 'GET') return response.setHeader('content-type', 'text/html').end('<p>API: down');
    posted.push(await text(request));
    response.setHeader('content-type', 'application/json').end('{"event": "message"}');
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close());
  return { posted, url: `http://127.0.0.1:${server.address().port}` };
}

test.runIf(RUNS_ALL).each(MAJORS)(
  "the assistant's guide works as printed, from an empty home, on opencode %i",
  async (major) => {
    const { blocks, messages } = stepsOf('docs/guide.md');
    const [makeWorkspace, tryIt, reachPhone, keepRunning] = blocks;
    const [request] = messages;
    const [{ root, model, shell, start }, site] = [await newMachine(major), await startSite()];
    const opencode = await start(makeWorkspace);
    const job = { name: 'uptime', when: 'every morning at 8', prompt: 'Report if anything is down.' };
    model.on(request, { call: ['evolve_job_set', job] }, 'Done.');
    model.on(
      '[job uptime]',
      { call: ['web_page', { url: site.url }] },
      ({ results }) => ({ call: ['evolve_report', { message: results[0] }] }),
      'Reported.',
    );
    await (await opencode.session({ agent: 'evolve' })).say(request);
    expect(model.chats().at(-1).results[0]).toMatch(/Its next times.* 08:00\.$/);

    expect((await shell(tryIt.replace('NAME', job.name))).stdout).toMatch(
      /uptime +job +every morning at 8 +[\d-]+ 08:00.*Reported\..*API: down/s,
    );
    writeFiles(root, { 'notes/plants.md': 'Ferns like shade.\n' });
    const beat = async () => JSON.parse((await shell('opencode-evolve beat --json')).stdout).outcome;
    expect([await beat(), await beat()]).toEqual(['ok', 'skipped']);
    expect(model.chats().at(-1).user).toMatch(/It is \w+day .*Ferns like shade/s);

    await shell(reachPhone.replace('https://ntfy.sh', site.url));
    expect(site.posted.length).toBeGreaterThan(0);

    await opencode.stop('SIGTERM');
    writeFiles(root, { 'jobs/missed.md': '---\nwhen: 2020-01-03 17:00\nremind: true\n---\nSend your timesheet.\n' });
    const serving = shell(`exec ${keepRunning}`);
    onTestFinished(() => serving.kill('SIGTERM') && serving.catch(() => {}));
    await until(() => site.posted.some((body) => body.includes('Send your timesheet.')), 120_000);
    await until(() => !existsSync(join(root, 'jobs/missed.md')));
    const { stdout } = await shell('opencode-evolve status; opencode-evolve doctor');
    expect(stdout).toMatch(/Jobs +uptime: next [\d-]+ 08:00, last ok/);
  },
  300_000,
);

test.runIf(RUNS_ALL).each(MAJORS)(
  "the developer's guide works as printed, from an empty home, on opencode %i",
  async (major) => {
    const { blocks, messages } = stepsOf('docs/guide-developer.md');
    const [startAsUsual, share, runAtNight] = blocks;
    const [correction, wishForTests] = messages;
    const pnpm = 'if [ -e broken ]; then echo 1 test fails; exit 1; fi';
    const { home, root, model, shell, start } = await newMachine(major, { pnpm, npm: 'exit 0' });
    const shop = writeFiles(join(home, 'code/shop'), { 'README.md': 'A shop.\n' });
    git(shop, 'init');
    const opencode = await start(startAsUsual);
    const run = (command) => ({ call: [major === 1 ? 'bash' : 'shell', { command }] });

    for (const [message, rule] of [
      [correction, PNPM],
      [wishForTests, { name: 'tests', rule: 'The tests must pass.', check: 'pnpm test' }],
    ]) {
      model.on(message, { call: ['rules_add', rule] }, 'Saved.');
      const chat = await opencode.session({ agent: 'build' });
      const saying = chat.say(message);
      await chat.reply(await until(async () => (await chat.questions())[0]), 'once');
      await saying;
      expect(read(root, `rules/${rule.name}.md`)).toContain(rule.rule);
    }

    model.on('Add zod.', run('npm install zod'), 'I may not.');
    async function expectNpmToBeDenied() {
      const chat = await opencode.session({ agent: 'build' });
      await chat.say('Add zod.');
      expect(model.chats(chat.id).at(-1).results[0]).toContain(PNPM.rule);
    }
    await expectNpmToBeDenied();

    model.on('Break it.', run('touch broken'), 'Done.');
    const chat = await opencode.session({ agent: 'build' });
    await chat.say('Break it.');
    await until(() => model.chats(chat.id).some(({ user }) => user.includes('1 test fails')));

    expect((await shell(share.replace('NAME', PNPM.name))).stdout).toMatch(/pnpm.*tests/s);
    expect(existsSync(join(root, 'rules/pnpm.md'))).toBe(false);
    await expectNpmToBeDenied();

    model.on(
      '[job nightly]',
      run('pnpm test'),
      ({ results }) => ({ call: ['evolve_report', { message: `At night: ${results[0]}` }] }),
      'Reported.',
    );
    expect((await shell(runAtNight)).stdout).toMatch(/Reported\..*At night:.*1 test fails/s);
  },
  300_000,
);
