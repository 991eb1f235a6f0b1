import { lstatSync, mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readSettings } from '../../src/workspace/settings/read-settings.js';
import { SettingsText } from '../../src/workspace/settings/settings-text.js';
import { folderWith, read, writeFiles } from '../support/scratch.js';

const FILE = 'config/evolve.jsonc';
const ADDED = { network: true, env: ['B', 'C'] };

function change(root, how) {
  const settings = new SettingsText(root);
  settings[how]('a', ADDED);
  settings.save();
  const { problems, settings: now } = readSettings(root, {});
  expect(problems).toEqual([]);
  return now.hook_grants.a;
}

test.each([
  '{ "hook_grants": { "a": { "env": ["A"] } } }',
  '{"hook_grants":{"a":{"env":["A",],},},}',
  '{ "hook_grants": { "a": { /* one, */ "network": false /* two, */, "env": [ /* three */ "A" /* four, */ ] } } }',
  '{\r\n\t"hook_grants": {\r\n\t\t"a": {\r\n\t\t\t"env": [\r\n\t\t\t\t"A" // one, "x"\r\n\t\t\t] // two,\r\n\t\t}\r\n\t}\r\n}\r\n',
  '\ufeff{ "hook_grants": { "a": { "env": ["X"] }, "a": { "env": ["A"] } } } // one',
])('a grant is added to and taken out of %j, and every comment stays', (text) => {
  const root = folderWith({ [FILE]: text });
  const comments = () => read(root, FILE).match(/\/\*.*?\*\/|\/\/.*|^\ufeff/g);
  const before = comments();
  expect([change(root, 'addToGrant'), comments()]).toEqual([{ network: true, env: ['A', 'B', 'C'] }, before]);
  expect([change(root, 'removeFromGrant'), comments()]).toEqual([{ env: ['A'] }, before]);
});

test('settings that are a link stay one, and a change that came meanwhile is not overwritten', () => {
  const root = folderWith({ 'dotfiles/evolve.jsonc': '{}' });
  mkdirSync(join(root, 'config'));
  symlinkSync('../dotfiles/evolve.jsonc', join(root, FILE));
  expect([change(root, 'addToGrant'), lstatSync(join(root, FILE)).isSymbolicLink()]).toEqual([ADDED, true]);
  const settings = new SettingsText(root);
  writeFiles(root, { [FILE]: '{ "jobs": true }' });
  expect(() => settings.save()).toThrow('changed meanwhile');
  expect(read(root, FILE)).toBe('{ "jobs": true }');
});
