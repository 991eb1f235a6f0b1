import { once } from 'node:events';
import { chmodSync, existsSync, symlinkSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { execa } from 'execa';
import { expect, onTestFinished, test } from 'vitest';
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
import { folderWith, PACKAGE, PATH, read, until, writeFiles } from '../support/scratch.js';
import { startModel } from '../support/scripted-model.js';

const GUIDE = read(PACKAGE, 'docs/guide.md');
const [makeWorkspace, tryIt, reachPhone, keepRunning] = [...GUIDE.matchAll(/```sh\n(.*?)```/gs)].map(
  ([, block]) => block,
);

/** Stands in for both the status page and ntfy. */
async function startSite() {
  const posted = [];
  const server = createServer(async (request, response) => {
    if (request.method !== 'GET') posted.push(await text(request));
    response.setHeader('content-type', 'text/html').end('<p>API: down');
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close());
  return { posted, url: `http://127.0.0.1:${server.address().port}` };
}

test.runIf(RUNS_ALL).each(MAJORS)(
  "the guide's commands work as printed, from an empty home, on opencode %i",
  async (major) => {
    const [home, model, site] = [scratchHome(), await startModel(), await startSite()];
    onTestFinished(model.close);
    const root = join(home, 'workspace');
    const bin = folderWith({
      'opencode-evolve': `#!/bin/sh\nexec '${process.execPath}' '${PACKAGE}/dist/cli/main.js' "$@"\n`,
    });
    chmodSync(join(bin, 'opencode-evolve'), 0o755);
    symlinkSync(binaryOf(major), join(bin, 'opencode'));
    const env = { ...environment({ home, model, plugin: null, env: WITH_CATALOGUE }), PATH: `${bin}:${PATH}` };
    const shell = (block) =>
      execa('bash', ['-ec', block.replace('https://ntfy.sh', site.url)], { env, extendEnv: false, cwd: home });

    await shell(makeWorkspace.replace('&& opencode\n', ''));
    skipInstallIn(join(root, '.opencode'));
    const opencode = await serve({ major, directory: root, env });
    onTestFinished(() => opencode.stop());
    const [request] = /(?<=^> ).*/m.exec(GUIDE);
    const job = { name: 'status', when: 'every morning at 8', prompt: 'Report if anything is down.' };
    model.on(request, { call: ['evolve_job_set', job] }, 'Done.');
    model.on(
      '[job status]',
      { call: ['web_page', { url: site.url }] },
      ({ results }) => ({ call: ['evolve_report', { message: results[0] }] }),
      'Reported.',
    );
    await (await opencode.session({ agent: 'evolve' })).say(request);
    expect(model.chats().at(-1).results[0]).toMatch(/Its next times.* 08:00\.$/);

    expect((await shell(tryIt)).stdout).toMatch(
      /status +job +every morning at 8 +[\d-]+ 08:00.*Reported\..*API: down/s,
    );
    writeFiles(root, { 'notes/plants.md': 'Ferns like shade.\n' });
    const beat = async () => JSON.parse((await shell('opencode-evolve beat --json')).stdout).outcome;
    expect([await beat(), await beat()]).toEqual(['ok', 'skipped']);
    expect(model.chats().at(-1).user).toMatch(/It is \w+day .*Ferns like shade/s);

    await shell(reachPhone);
    expect(site.posted.length).toBeGreaterThan(0);

    await opencode.stop('SIGTERM');
    writeFiles(root, { 'jobs/missed.md': '---\nwhen: 2020-01-03 17:00\nremind: true\n---\nSend your timesheet.\n' });
    const serving = shell(`exec ${keepRunning}`);
    onTestFinished(() => serving.kill('SIGTERM') && serving.catch(() => {}));
    await until(() => site.posted.some((body) => body.includes('Send your timesheet.')), 120_000);
    await until(() => !existsSync(join(root, 'jobs/missed.md')));
    const { stdout } = await shell('opencode-evolve status; opencode-evolve doctor');
    expect(stdout).toMatch(/Jobs +status: next [\d-]+ 08:00, last ok/);
  },
  300_000,
);
