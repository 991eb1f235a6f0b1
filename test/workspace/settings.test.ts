import { expect, test } from 'vitest';
import { readSettings } from '../../src/workspace/settings/read-settings.js';
import { settingsSchema } from '../../src/workspace/settings/settings-schema.js';
import { FORMS } from '../support/forms.js';
import { folderWith, HELLO, PACKAGE, read } from '../support/scratch.js';

const reading = (content, env = {}) => readSettings(folderWith({ 'config/evolve.jsonc': content }), env);

test.each(FORMS)('%s reads like the clean form', (_, save) => {
  const text =
    '{\n  // é\n  "heartbeat_ms": "5000",\n  "heartbeat_cleanup": " Compact",\n  "heartbeat_title": "Réveil",\n}\n';
  expect(reading(save(text))).toMatchObject({
    settings: { heartbeat_ms: 5000, heartbeat_cleanup: 'compact', heartbeat_title: 'Réveil' },
    problems: [],
  });
});

test.each(['', '\uFEFF', '// nothing yet\n'])('%j gives the defaults', (text) => {
  expect(reading(text)).toEqual({ settings: settingsSchema.parse({}), problems: [], heartbeatSafe: true });
});

test('the environment beats the file, for every kind of field', () => {
  const env = {
    EVOLVE_MODEL: 'router/org/model',
    EVOLVE_HEARTBEAT_MS: '3000000000',
    EVOLVE_IDLE_MAX_CONTINUES: 'null',
    EVOLVE_GIT_COMMIT: 'False',
    EVOLVE_HOOK_PREWARM: 'a.py, B.sh',
    EVOLVE_HEARTBEAT_TITLE: '2024',
    EVOLVE_HOOK_TIMEOUT: '',
  };
  expect(reading({ heartbeat_ms: 'wrong', idle_max_continues: 3, hook_timeout: 9 }, env)).toMatchObject({
    settings: {
      model: { providerID: 'router', modelID: 'org/model' },
      heartbeat_ms: 3e9,
      idle_max_continues: null,
      git_commit: false,
      hook_prewarm: ['a.py', 'B.sh'],
      heartbeat_title: '2024',
      hook_timeout: 9,
    },
    problems: [],
  });
});

test.each([
  [{ heartbeat_ms: 'often' }, /heartbeat_ms is "often"; expected a time/, false],
  [{ heartbeat_ms: '1.000' }, /heartbeat_ms/, false],
  [{ heartbeat_cleanup: 'purge' }, /expected "none", "new"/, false],
  [{ heartbeat_cleanup_count: 0 }, /above 0/, false],
  [{ heartbeat_cron: '0 0 31 2 *' }, /cron expression/, false],
  [{ heartbeat_cron: '0 0 9 ? * 2-6' }, /Name the days: "0 0 9 \? \* MON-FRI"/, false],
  [{ heartbeat_hours: '8-25' }, /08:00-22:00/, false],
  [{ heartbeat_hours: '08:00-8:00' }, /two different times/, false],
  [{ timezone: 'Mars/Base' }, /IANA/, false],
  [{ model: 'sonnet' }, /provider\/model/, false],
  [{ hook_timeout: -1 }, /hook_timeout is -1/, true],
  [{ hearbeat_ms: 1 }, /unknown key "hearbeat_ms". Did you mean "heartbeat_ms"/, false],
  [{ heartbeat_daily_token: 1000 }, /Did you mean "heartbeat_daily_tokens"/, false],
  [{ heartbeatDailyCost: 1 }, /Did you mean "heartbeat_daily_cost"/, false],
  [{ 'HEARTBEAT-MS': 0 }, /Did you mean "heartbeat_ms"/, false],
  [{ daily_token: 1000 }, /Did you mean "heartbeat_daily_tokens"/, false],
  [{ heartbeat: { daily_tokens: 1000 } }, /Did you mean "heartbeat_/, false],
  [{ hartbeat_budget: 1000 }, /Did you mean "heartbeat_/, false],
  [{ time_zone: 'UTC' }, /Did you mean "timezone"/, false],
  [{ modle: 'a/b' }, /Did you mean "model"/, false],
  [{ hook_timout: 1 }, /Did you mean "hook_timeout"/, true],
  [{ title: 'Mine' }, /unknown key "title"/, true],
  [{ '//': 'A note' }, /unknown key/, true],
])('%j is named, and the good fields apply', (wrong, message, heartbeatSafe) => {
  expect(reading({ ...wrong, inspect: 7 })).toMatchObject({
    settings: { inspect: 7 },
    problems: [expect.stringMatching(message)],
    heartbeatSafe,
  });
});

test.each([
  ['{\n  "inspect": 7\n  "model": null\n}', /line 3, column 3: comma expected/],
  ['[]', /one object/],
  ['['.repeat(500_000), /can't be read/],
  [' '.repeat(2_000_000), /larger than 1 MiB/],
  [Buffer.from('{\n"heartbeat_title": "\xe9"}', 'latin1'), /line 2 is not valid UTF-8/],
  [Buffer.from('{\0\0\0}\0\0\0'), /UTF-32/],
])('an unreadable file keeps the heartbeat off: case %#', (content, message) => {
  const { problems, heartbeatSafe } = reading(content);
  expect([problems[0], heartbeatSafe]).toEqual([expect.stringMatching(message), false]);
});

test.each([
  ['EVOLVE_HEARTBEAT_DAILY_TOKEN', 'EVOLVE_HEARTBEAT_DAILY_TOKENS', false],
  ['evolve_heartbeat_ms', 'EVOLVE_HEARTBEAT_MS', false],
  ['OPENCODE_EVOLVE_HEARTBEAT_MS', 'EVOLVE_HEARTBEAT_MS', false],
  ['EVOLVE_GIT_COMIT', 'EVOLVE_GIT_COMMIT', true],
])('the variable %s is taken for a slip', (name, meant, heartbeatSafe) => {
  const problems = [`${name} is no setting. Did you mean ${meant}?`];
  expect(reading({}, { [name]: '1' })).toMatchObject({ problems, heartbeatSafe });
});

test.each([
  [{ self_edit: 'proposal' }, 'propose'],
  [{ self_edit: true }, 'propose'],
  [{ selfEdits: 'propose' }, 'propose'],
  ['{ "a" "b"\n self_edit: propose }', 'propose'],
  [' '.repeat(2_000_000), 'propose'],
  ['{ "a" "b"\n// "self_edit": "propose"\n}', 'apply'],
  [{ hook_timeout: 'long' }, 'apply'],
])('a slip lets no edit through that was meant for review: case %#', (content, mode) => {
  expect(reading(content).settings.self_edit).toBe(mode);
});

const fieldsThatTake = (value) =>
  Object.keys(settingsSchema.shape).filter((field) => settingsSchema.shape[field].safeParse(value).success);
const withVariable = (field, text, content = {}) => reading(content, { [`EVOLVE_${field.toUpperCase()}`]: text });

test.each(['[bot] heartbeat', '[evolve]', '{a}', '["a"]', '{}', '[1] a'])('the text %s stays a text', (text) => {
  const fields = fieldsThatTake('some words');
  expect(fields).toEqual(expect.arrayContaining(['heartbeat_title', 'heartbeat_agent', 'agent_marker']));
  for (const field of fields)
    expect(withVariable(field, text)).toMatchObject({ settings: { [field]: text }, problems: [], heartbeatSafe: true });
});

test.each([
  '[build, plan]',
  "['build', 'plan']",
  '["build" "plan"]',
  '["build", "plan"',
  '["build"], "plan"',
  '"build", "plan"',
  `'["build"]'`,
  '(build, plan)',
  ',',
  "{'a.sh': {'network': true}}",
  '{"a.sh": {"network": true}',
  '{providerID: a, modelID: b/c}',
  '['.repeat(100_000),
])('a list or an object is never read in part: case %#', (text) => {
  for (const field of [...fieldsThatTake([]), ...fieldsThatTake({}), 'model']) {
    const { settings, problems } = withVariable(field, text);
    expect(problems[0]).toMatch(new RegExp(`^EVOLVE_${field.toUpperCase()} is .*expected`));
    expect(settings[field]).toEqual(settingsSchema.parse({})[field]);
  }
});

test('a list and an object are read from JSON in a variable', () => {
  expect(withVariable('agents', '["build", "plan",]').settings.agents).toEqual(['build', 'plan']);
  expect(withVariable('agents', 'build, Max (beta)').settings.agents).toEqual(['build', 'Max (beta)']);
  const { settings, problems } = withVariable('hook_grants', '{"a.sh": {"confine": "full"}}');
  expect([settings.hook_grants, problems]).toEqual([{ 'a.sh': { confine: 'full' } }, []]);
});

test.each([
  [{}, { EVOLVE_HOOK_GRANTS: "{'a.sh': {'confine': 'full'}}" }, 'full'],
  [{}, { EVOLVE_HOOK_GRANT: '{"a.sh": {"confine": "full"}}' }, 'full'],
  [{ hook_grants: { 'a.sh': { confine: 'full' } } }, { EVOLVE_HOOK_GRANTS: '{a}' }, 'full'],
  [{ hook_grants: [{ 'a.sh': { confine: 'environment' } }] }, {}, 'full'],
  [{ grants: { 'a.sh': { confine: 'full' } } }, {}, 'full'],
  [{}, { EVOLVE_HOOK_GRANTS: "{'a.sh': {'confine': 'none'}}" }, 'none'],
])("grants that can't be read lift no hook's confinement: case %#", (content, env, confine) => {
  expect(reading(content, env).settings).toMatchObject({ confine, self_edit: 'propose' });
});

test("the heartbeat's cron is read in Amazon's dialect too", () => {
  expect(reading({ heartbeat_cron: '0 9 * * ? *' }).settings.heartbeat_cron).toBe('0 9 * * *');
});

test('variables of others, and empty ones, are left alone', () => {
  const env = { EVOLVE_MAIL_TO: 'a', OPENCODE_EVOLVE_WORKSPACE: '/a', HEARTBEAT_MS: '1', EVOLVE_HEARTBEAT: '' };
  expect(reading({}, env)).toMatchObject({ problems: [], heartbeatSafe: true });
});

test('the starter has no mistake, and limits what it spends', () => {
  expect(readSettings(HELLO, {})).toMatchObject({
    settings: {
      jobs: true,
      heartbeat_ms: 21_600_000,
      heartbeat_min_ms: 300_000,
      heartbeat_daily_tokens: 200_000,
      heartbeat_daily_cost: 2,
    },
    problems: [],
  });
});

test('the docs give every setting with its default', () => {
  const page = read(PACKAGE, 'docs/settings.md') + read(PACKAGE, 'docs/switching.md');
  for (const [name, value] of Object.entries(settingsSchema.parse({}))) {
    expect(page).toContain(`| \`${name}\` | \`${JSON.stringify(value)}\` |`);
  }
});
