import { existsSync, readdirSync } from 'node:fs';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { Hooks } from '../../src/hooks/hooks.js';
import { Workspace } from '../../src/workspace/workspace.js';
import { PATH_WITH_BUBBLEWRAP, whyNoBubblewrap } from '../support/bubblewrap.js';
import { folderWith, shellHook, until } from '../support/scratch.js';

const PNG = Buffer.from('\x89PNG\r\n\x1a\nimage', 'latin1');
const data = PNG.toString('base64');
afterEach(() => vi.unstubAllEnvs());

async function attach(attachments, { before = '', files, settings = {} } = {}) {
  const execute_tool = `${before}\necho '${JSON.stringify({ result: 'here', attachments })}'`;
  const hook = shellHook({
    discover: { prewarm: true, stages: [], tools: [{ name: 't' }] },
    execute_tool: `cat > /dev/null\n${execute_tool}`,
  });
  const hooks = new Hooks(
    new Workspace(folderWith({ 'hooks/h': hook, 'a.png': PNG, 'config/evolve.jsonc': settings, ...files })),
  );
  await hooks.prewarm(() => true);
  return (await hooks.run('execute_tool', {})).runs[0];
}

test('a path and data are loaded, and typed by their content', async () => {
  const given = [{ path: 'a.png' }, { mime: 'image/jpeg', data }, { data: `data:image/png;base64,${data}` }, 'b.bin'];
  const { files, result } = await attach(given, { files: { 'b.bin': '%PDF-1.4' } });
  const image = { mime: 'image/png', data };
  expect(files).toEqual([
    { ...image, filename: 'a.png' },
    image,
    image,
    { mime: 'application/pdf', data: btoa('%PDF-1.4'), filename: 'b.bin' },
  ]);
  expect(result.result).toBe('here');
});

test.each([
  [{ path: 'missing.png' }, /missing.png is left out: ENOENT/],
  [{ path: 'hooks/h' }, /no PNG/],
  [{ path: 'hooks' }, /not a regular file/],
  [{ path: 'big.png' }, /at most 3.5 MiB/],
  [{ mime: 'image/png', data: '<svg>' }, /number 1 .* not base64/],
  [{ url: 'x' }, /must be \{"path"/],
])('%j costs only itself, and the model is told why', async (bad, cause) => {
  const { files, result } = await attach([bad, { data }], {
    files: { 'big.png': Buffer.concat([PNG, Buffer.alloc(2 ** 22)]) },
  });
  expect([files.length, result.result]).toEqual([1, expect.stringMatching(cause)]);
});

describe.skipIf(whyNoBubblewrap())('under "full"', () => {
  test("a path is read with the hook's rights, and its /tmp is removed afterwards", async () => {
    const [outside, granted, tmp] = [folderWith({ 'x.png': PNG }), folderWith({ 'x.png': PNG }), folderWith({})];
    const links = `cp a.png /tmp/own.png; ln -s ${outside}/x.png /tmp/l.png; ln -s ${outside} /tmp/d; ln -s ${outside}/x.png data/l.png`;
    const readable = ['a.png', '/tmp/own.png', `${granted}/x.png`];
    const closed = [`${outside}/x.png`, '/tmp/l.png', '/tmp/d/x.png', 'data/l.png', 'photo.key'];
    vi.stubEnv('PATH', PATH_WITH_BUBBLEWRAP);
    const attaching = attach([...readable, ...closed], {
      before: links,
      files: { 'photo.key': PNG },
      settings: { confine: 'full', hook_grants: { h: { read: [granted] } } },
    });
    vi.stubEnv('TMPDIR', tmp);
    const { files, result } = await attaching;
    expect(files.map(({ filename, data }) => [filename, data])).toEqual(
      ['a.png', 'own.png', 'x.png'].map((name) => [name, data]),
    );
    expect(result.result.match(/is left out/g)).toHaveLength(closed.length);
    expect(existsSync(`${outside}/x.png`)).toBe(true);
    await until(() => readdirSync(tmp).length === 0);
  });
});
