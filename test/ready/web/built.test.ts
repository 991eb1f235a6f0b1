import { describe, expect, test } from 'vitest';
import { binaryOf } from '../../support/opencode.js';
import { RUNS_ALL } from '../../support/samples.js';
import { onBunOf, runReady } from '../ready-hook.js';
import { startSite } from './site.js';

const { serve } = await startSite();

describe.each([
  ['Node', () => ({})],
  ["opencode's Bun", () => onBunOf(binaryOf(1))],
])('the built hook under %s', (runtime, env) => {
  const run = (answer, args) =>
    runReady('web', 'execute_tool', { tool: 'page', args: { url: serve(answer), ...args } }, { env: env() });

  test('loads each of its libraries', async () => {
    const japanese = serve({ type: 'text/html', body: Buffer.from('<meta charset=sjis><p>\x93\xfa 1<p>b', 'latin1') });
    const moved = { status: 302, headers: { Location: japanese, 'Set-Cookie': 'a=1' } };
    const feed = Buffer.from(
      '<rss version="2.0"><channel><title>\xed\xee\xe2\xee\xf1\xf2\xe8</title></channel></rss>',
      'latin1',
    );
    expect(await run(moved, { select: 'p', match: '(?i)\\b\\w\\b', ignore: '[^\\D]|B' })).toEqual({ result: '日' });
    expect(await run({ body: feed })).toEqual({ result: 'новости' });
    expect(await run({ body: '{"a":1}' })).toEqual({ result: 'a: 1' });
  });

  // Bun gives up on the first by itself, and would then miss "down". Nothing interrupts it in the second.
  const SLOW = [
    ['(a+)+b|down', `${'a'.repeat(40)} down`],
    ['.*.*.*.*b', 'a'.repeat(3000)],
  ];
  test.for(SLOW)('%s ends with an error', async ([match, body], { skip }) => {
    skip(!RUNS_ALL && (runtime === 'Node' || match !== SLOW[0][0]), 'it takes five seconds');
    expect((await run({ body }, { match })).error).toContain('takes too long');
  });
});
