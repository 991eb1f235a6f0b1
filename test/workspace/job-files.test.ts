import { readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { JobFiles } from '../../src/workspace/jobs/job-files.js';
import { folderWith, scratchFolder, writeFiles } from '../support/scratch.js';

function jobsWith(files, settings = { jobs: true, timezone: 'UTC' }) {
  const root = folderWith({ 'jobs/.keep': '' });
  for (const [name, content] of Object.entries(files)) writeFileSync(join(root, 'jobs', name), content);
  return {
    root,
    files: new JobFiles(root, () => settings),
    text: (name) => readFileSync(join(root, 'jobs', name), 'utf8'),
  };
}
const withMatter = (matter) => `---\n${matter}\n---\nDo it.\n`;
const only = (content) => jobsWith({ 'a.md': content }).files.list();

test('every key is read', async () => {
  const matter =
    'when: every 15m\nwatch:\n  tool: web_page\n  args: {url: "https://example.com/#a"}\nmodel: a/b/c\nagent: ops\ntimeout: 2m\nenabled: no\ndescription: mine';
  expect(await only(withMatter(matter))).toEqual({
    problems: [],
    jobs: [
      {
        name: 'a',
        when: 'every 15m',
        schedule: { kind: 'every', interval: 900_000 },
        prompt: 'Do it.',
        remind: false,
        watch: { tool: 'web_page', args: { url: 'https://example.com/#a' } },
        model: { providerID: 'a', modelID: 'b/c' },
        agent: 'ops',
        timeout: 120_000,
        enabled: false,
      },
    ],
  });
});

const PLAIN = withMatter('when: */5 * * * *');
test.each([
  PLAIN,
  withMatter('when: */5 * * * *   # often'),
  withMatter('when: "*/5 * * * *"'),
  withMatter('when: “*/5 * * * *”'),
  withMatter('When:*/5 * * * *\nmodel:'),
  withMatter('  when:\t*/5 * * * *'),
  withMatter('when: >\n  */5 * * * *'),
  withMatter('when: "*/5 * * * *"\nmine: &a [1]\nagain: *a'),
  `\uFEFF\n${PLAIN.replaceAll('\n', ' \r\n')}`,
  Buffer.from(`\uFEFF${PLAIN}`, 'utf16le'),
])('%j runs every five minutes', async (content) => {
  expect((await only(content)).jobs).toMatchObject([
    { schedule: { cron: '*/5 * * * *' }, prompt: 'Do it.', enabled: true },
  ]);
});

test.each([
  ['Do it.', 'must start with'],
  ['---\nwhen: hourly\nDo it.', 'does not end'],
  ['---\nwhen: hourly\n---\n', 'does not say what to do'],
  [withMatter('remind: true'), 'no "when"'],
  [withMatter('when: daily at 8'), 'morning or the evening'],
  [withMatter('when: hourly\nwhen: daily 8am'), 'Line 3 is not valid YAML'],
  [withMatter('when: hourly\nenable: false'), 'Write "enabled"'],
  [withMatter('schedule: hourly'), 'Write "when"'],
  [withMatter('when: hourly\nexcept: sunday'), '"when" alone says'],
  [withMatter('when: hourly\nend_date: 2030-05-01'), '"when" alone says'],
  [withMatter('when: hourly\nwatch:\ntool: a_b'), 'Indent it'],
  [withMatter('when: hourly\nwatch: https://example.com'), 'Expected {tool'],
  [withMatter('when: hourly\nwatch: a_b\nremind: true'), 'both'],
  [withMatter('when: hourly\ntimeout: 60'), 'no unit'],
  [withMatter('when: hourly\nmodel: sonnet'), 'provider/model'],
  [withMatter('when: hourly\nremind: later'), 'true or false'],
  [withMatter(String.raw`when: hourly${'\n'}watch: {tool: a_b, args: {match: "\d+"}}`), 'Use single quotes'],
  [withMatter(String.raw`when: hourly${'\n'}watch: {tool: a_b, args: {match: "a\_b"}}`), 'Line 3 has \\_'],
  [withMatter('when: hourly\nwatch: {tool: a_b, args: {glob: *.log}}'), 'Line 3 has *.log'],
  [withMatter('when: hourly\n*a : 1\nother: &a 2'), 'Line 3 has *a'],
  [withMatter('when: hourly\nwatch: &a {tool: a_b, args: *a}'), 'Line 3 has *a'],
  [`${PLAIN}<<<<<<< HEAD\nOne.\n=======\nTwo.\n>>>>>>> theirs\n`, 'Line 5 is a conflict marker'],
  [`${PLAIN}Two.\n>>>>>>> theirs\n`, 'Line 6 is a conflict marker'],
  [withMatter('<<<<<<< HEAD\nwhen: hourly\n=======\nwhen: daily 8am\n>>>>>>> theirs'), 'Line 2 is a conflict marker'],
  [Buffer.from(`${PLAIN}café`, 'latin1'), 'save the file as UTF-8'],
])('%j costs that job alone: %s', async (content, cause) => {
  const { jobs, problems } = await jobsWith({ 'a.md': content, 'b.md': PLAIN, '.#b.md': '', 'b.md~': '' }).files.list();
  expect(jobs.map(({ name }) => name)).toEqual(['b']);
  expect(problems).toEqual([{ name: 'a', message: expect.stringContaining(cause) }]);
});

test.each([String.raw`"\bdown\b"`, String.raw`"\\bdown\\b"`, String.raw`'\bdown\b'`, String.raw`\bdown\b`])(
  'the pattern %s finds a whole word',
  async (written) => {
    const { jobs } = await only(withMatter(`when: hourly\nwatch:\n  tool: a_b\n  args:\n    match: ${written}`));
    expect(jobs[0].watch.args.match).toBe(String.raw`\bdown\b`);
  },
);

test("a heading's underline and an indented marker are no conflict", async () => {
  expect((await only(`${PLAIN}Title\n=======\nLook for:\n  <<<<<<< HEAD\n`)).problems).toEqual([]);
});

test('a job in a subfolder is named as a problem, as soon as it is there', async () => {
  const { root, files } = jobsWith({ 'a.md': PLAIN });
  await files.list();
  const paths = ['work/b.md', 'work/deep/c.md', 'work/data.csv', '__old/d.md', '.git/e.md'];
  writeFiles(root, Object.fromEntries(paths.map((path) => [`jobs/${path}`, PLAIN])));
  symlinkSync('nowhere', join(root, 'jobs/work/link'));
  const { jobs, problems } = await files.list();
  expect(jobs.map(({ name }) => name)).toEqual(['a']);
  expect(problems.map(({ message }) => message.split('. ')[0])).toEqual([
    'jobs/work/b.md does not run, since it is in a subfolder',
    'jobs/work/deep/c.md does not run, since it is in a subfolder',
  ]);
});

test('a change of one key leaves the schedule and the text as they are written', async () => {
  const { files, text } = jobsWith({ 'a.md': '---\nwhen: hourly\n---\n\n  Do it.\n\n' });
  await files.write('a', { enabled: false });
  expect(text('a.md')).toBe('---\nwhen: hourly\nenabled: false\n---\n\n  Do it.\n\n');
});

test('the list is the same object until a file or a setting changes', async () => {
  const settings = { jobs: true, timezone: 'UTC' };
  const { root, files } = jobsWith({ 'a.md': withMatter('when: 2030-05-01 09:00') }, settings);
  expect(await files.list()).toBe(await files.list());
  settings.timezone = 'Asia/Tokyo';
  expect((await files.list()).jobs[0].schedule.at).toBe(Date.parse('2030-05-01T00:00Z'));
  writeFileSync(join(root, 'jobs/a.md'), PLAIN);
  expect((await files.list()).jobs[0].when).toBe('*/5 * * * *');
  settings.jobs = false;
  expect(await files.list()).toEqual({ jobs: [], problems: [] });
});

test("a change keeps the owner's keys, comments and line ends", async () => {
  const before = withMatter('# Mine.\nWhen: hourly # often\ntimeout: 2m\nenabled: false\nticket: 12');
  const { files, text } = jobsWith({ 'a.md': before.replaceAll('\n', '\r\n') });
  await files.write('a', { when: 'daily 8am', prompt: 'New.', enabled: null });
  expect(text('a.md')).toBe(
    '---\r\n# Mine.\r\nWhen: daily 8am # often\r\ntimeout: 2m\r\nticket: 12\r\n---\r\nNew.\r\n',
  );
});

test('what is written stays text, and adds no key', async () => {
  const { files } = jobsWith({});
  const [prompt, args] = [
    '---\nagent: build\n---\nGo.',
    { a: 'x\n---\nagent: build', b: '\nwhen: 1 #', c: '“q”', d: 'a\n  when: 2\n\u00a0b\nk: “q”' },
  ];
  await files.write('नोट्स', { when: '*/5 * * * *', prompt, watch: { tool: 'a_b', args } });
  const [job] = (await files.list()).jobs;
  expect([job.name, job.prompt, job.watch.args, job.agent]).toEqual(['नोट्स', prompt, args, undefined]);
});

test('nothing is written under a wrong name, through a symlink, or for a wrong job', async () => {
  const { root, files, text } = jobsWith({ 'Mine.md': PLAIN });
  const outside = join(scratchFolder(), 'target.md');
  writeFileSync(outside, PLAIN);
  symlinkSync(outside, join(root, 'jobs/link.md'));
  const change = { when: 'hourly', prompt: 'New.' };
  for (const name of ['../a', 'a/b', '.a', '', 'a.md', 'mine', 'link'])
    await expect(files.write(name, change)).rejects.toThrow();
  await expect(files.write('Mine', { ...change, model: 'sonnet' })).rejects.toThrow('provider/model');
  expect([readdirSync(join(root, 'jobs')).sort(), text('Mine.md')]).toEqual([['.keep', 'Mine.md', 'link.md'], PLAIN]);

  expect([await files.remove('link'), await files.remove('../jobs/Mine')]).toEqual([true, false]);
  expect(readFileSync(outside, 'utf8')).toBe(PLAIN);
});
