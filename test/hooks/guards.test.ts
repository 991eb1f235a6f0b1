import { chmodSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { Hooks } from '../../src/hooks/hooks.js';
import { importerOf, shadowsImport } from '../../src/hooks/source/shadowing.js';
import { Workspace } from '../../src/workspace/workspace.js';
import { alertsOf, folderWith, logOf, shellHook, writeFiles } from '../support/scratch.js';

const open = (root) => new Hooks(new Workspace(root));
const guard = (tool_before, more = {}) =>
  shellHook({ discover: { guard: true, ...more }, 'tool_before|before_tool': tool_before });
const DENIES_ADMIN = `if grep -q '"url":"admin'; then echo '{"deny": "shut"}'; fi`;

async function decide(hooks, { tool = 'webfetch', args = { url: 'home' }, ...options } = {}) {
  return (await hooks.run('tool_before', (soFar) => ({ tool, args: soFar.args ?? args }), options)).result;
}

describe('a guard', () => {
  test.each([
    ['crashes', 'exit 3', /exited with code 3/],
    ['hangs', 'sleep 60', /timed out/],
    ['answers with an error', { error: 'no list' }, /error: no list/],
    ['prints a broken object', `echo '{"deny": '`, /broken JSON/],
    ['prints a key of the wrong type', { deny: 5 }, /"deny" must be/],
    ['does not handle the stage', { error: 'unknown hook' }, /does not handle/],
  ])(
    'that %s denies every call but those that repair it, while another hook denies nothing',
    async (how, body, cause) => {
      const settings = { 'config/evolve.jsonc': how === 'hangs' ? { hook_timeout: 1000 } : {} };
      const hooks = open(folderWith({ 'hooks/g': guard(body), ...settings }));
      expect((await decide(hooks)).deny).toMatch(cause);
      expect((await decide(hooks, { tool: 'evolve_hook_edit', isRepair: true })).deny).toBeUndefined();
      expect((await decide(hooks, { tool: 'evolve_prompt_write' })).deny).toMatch(cause);
      const plain = open(folderWith({ 'hooks/g': shellHook({ tool_before: body }), ...settings }));
      expect((await decide(plain)).deny).toBeUndefined();
    },
  );

  test.each([
    ['its discover fails', (root) => writeFiles(root, { 'hooks/g': '#!/bin/sh\n[ "$1" != discover ]' }), /at discover/],
    ['its file is empty', (root) => writeFiles(root, { 'hooks/g': '' }), /file is empty/],
    ['its file is blank', (root) => writeFiles(root, { 'hooks/g': '\uFEFF \r\n\0\0' }), /file is empty/],
    ['it has lost its run bit', (root) => chmodSync(join(root, 'hooks/g'), 0o644), /not executable/],
  ])('denies while %s, across a restart, until it is removed', async (_, damage, cause) => {
    const root = folderWith({ 'hooks/g': guard('true') });
    const hooks = open(root);
    expect(await decide(hooks)).toEqual({});
    damage(root);
    expect((await decide(hooks)).deny).toMatch(cause);
    expect((await decide(open(root))).deny).toMatch(cause);
    rmSync(join(root, 'hooks/g'));
    expect(await decide(hooks)).toEqual({});
  });

  test.each([
    ['is emptied', '', /file is empty/],
    ['is cut off after its first line', '#!/bin/sh\n', /no longer a guard/],
    ['stops saying that it is one', shellHook({ discover: { stages: ['tool_before'] } }), /no longer a guard/],
  ])('that %s is reported to the owner, also if that happened between two starts', async (_, content, news) => {
    const root = folderWith({ 'hooks/g': guard('true'), 'hooks/plain': shellHook({}) });
    await decide(open(root));
    await decide(open(writeFiles(root, { 'hooks/g': content, 'hooks/plain': '#!/bin/sh\n' })));
    expect(alertsOf(root)).toEqual([expect.stringMatching(news)]);
  });

  test('that has never answered discover is known by its source', async () => {
    const root = folderWith({ 'hooks/g': guard('true').replace('case', 'exit 1\ncase') });
    expect((await decide(open(root))).deny).toMatch(/at discover/);
  });

  test('is asked though its stages leave tool_before out, and its denial holds for the repair tools too', async () => {
    const root = folderWith({ 'hooks/g': guard({ deny: 'no' }, { stages: ['idle'] }) });
    expect(await decide(open(root), { tool: 'evolve_hook_edit', isRepair: true })).toEqual({ deny: 'no' });
    expect(logOf(root).at(-1)).toMatchObject({ stage: 'tool_before', tool: 'evolve_hook_edit' });
  });

  test('denies a call that was aborted before it could be asked', async () => {
    const hooks = open(folderWith({ 'hooks/g': guard('true') }));
    expect((await decide(hooks, { signal: AbortSignal.abort() })).deny).toMatch(/aborted/);
  });

  test.each([
    ['hook', shellHook({ tool_before: { args: { url: 'admin' } } })],
    ['guard', guard({ args: { url: 'admin' } })],
  ])('sees the arguments that a later %s has replaced', async (_, later) => {
    const hooks = open(folderWith({ 'hooks/a': guard(DENIES_ADMIN), 'hooks/z': later }));
    expect((await decide(hooks)).deny).toBe('shut');
  });

  test('that is asked twice has its effects once', async () => {
    const hooks = open(folderWith({ 'hooks/a': guard({ notify: ['x'] }), 'hooks/z': guard({ args: { url: 'b' } }) }));
    expect(await decide(hooks)).toEqual({ args: { url: 'b' }, notify: ['x'] });
  });

  test('that never agrees with another denies the call', async () => {
    const hooks = open(folderWith({ 'hooks/a': guard({ args: { n: 1 } }), 'hooks/b': guard({ args: { n: 2 } }) }));
    expect((await decide(hooks)).deny).toMatch(/keep replacing/);
  });
});

describe('what a protected hook imports or runs', () => {
  test.each([
    ['import os, json', 'json.py'],
    ['from rules import x', 'rules.py'],
    ['try:\n  import ujson as j', 'ujson.py'],
    ["require('./lib')", 'lib.js'],
    ["import x from './lib.js'", 'lib.ts'],
    ['. "$(dirname "$0")/common.sh"', 'common.sh'],
    ['exec hooks/helper', 'helper'],
    ['', 'package.json'],
  ])('with %j, %s may not be created', (source, name) => {
    const root = folderWith({ 'hooks/g': source });
    expect(shadowsImport(root, name, ['g'])).toContain('hooks/g');
    expect(shadowsImport(root, name, [])).toBeUndefined();
    expect(shadowsImport(root, 'weather.py', ['g'])).toBeUndefined();
  });

  test('is followed through other files, and not through comments or tool names', () => {
    const root = folderWith({ 'hooks/g': 'import __a\n# hello.py\nx = "hello_note"', 'hooks/__a.py': 'import b' });
    expect([importerOf(root, 'b.py', ['g']), importerOf(root, 'hello.py', ['g'])]).toEqual(['g', undefined]);
  });
});
