import { once } from 'node:events';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { execa } from 'execa';
import { HELLO, PACKAGE, PATH } from '../test/support/scratch.js';
import { median, report, spread } from './figures.js';
import { interleave, timeOf } from './rig.js';

const ROUNDS = 20;
const HOOKS = { web: join(HELLO, 'hooks/web'), python: join(PACKAGE, 'test/fixtures/format-3/hooks/web.py') };
const ENV = { PATH, OPENCODE_EVOLVE_PACKAGE: PACKAGE, OPENCODE_EVOLVE_RUNTIME: process.execPath };

const each = (count, write) => Array.from({ length: count }, (_, index) => write(`Service ${index}`));
const html = (rows) =>
  `<!doctype html><title>Status</title><table>${each(rows, (name) => `<tr><td><a href="/">${name}</a><td>up`).join('')}</table>`;
const item = (name) =>
  `<item><title>${name}</title><link>/a</link><description>&lt;p&gt;It is up.</description></item>`;
const PAGES = [
  { what: 'a page', type: 'text/html', body: html(500) },
  { what: 'the `match` in a page', type: 'text/html', body: html(500), args: { match: 'service 1\\b' } },
  { what: 'a page', type: 'text/html', body: html(25_000) },
  { what: 'a feed', type: 'text/xml', body: `<rss version="2.0"><channel>${each(50, item).join('')}</channel></rss>` },
  { what: 'JSON', type: 'application/json', body: JSON.stringify(each(500, (name) => ({ name, status: 'up' }))) },
];

/** One cold run of `web_page`, against one of the hook in Python that it has replaced. No opencode takes part. */
export async function web() {
  const server = createServer(({ url }, response) => {
    const { type, body } = PAGES[url.slice(1)];
    response.setHeader('Content-Type', `${type}; charset=utf-8`).end(body);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');

  for (const [index, { what, body, args }] of PAGES.entries()) {
    const url = `http://127.0.0.1:${server.address().port}/${index}`;
    const input = JSON.stringify({ tool: 'page', args: { url, ...args } });
    async function run(hook) {
      const { stdout } = await execa(hook, ['execute_tool'], { input, env: ENV, extendEnv: false });
      if (!JSON.parse(stdout).result?.includes('Service 1'))
        throw new Error(`${hook} did not read the page: ${stdout}`);
    }
    const samples = await interleave(ROUNDS, {
      web: () => timeOf(() => run(HOOKS.web)),
      python: () => timeOf(() => run(HOOKS.python)),
    });
    const ratios = samples.web.map((time, round) => time / samples.python[round]);
    const times = `${median(samples.web).toFixed(0)} ms against ${median(samples.python).toFixed(0)}`;
    report(
      `\`web_page\` on ${what} of ${Math.round(body.length / 1000)} kB, against Python`,
      `${spread(ratios, 'times')}: ${times}`,
    );
  }
  server.close();
}
