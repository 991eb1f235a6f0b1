import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { OutputError, readOutput } from '../../src/hooks/answers/read-output.js';
import { readDotEnv } from '../../src/hooks/confinement/environment.js';
import { describeSchedule } from '../../src/support/spellings/describe-schedule.js';
import { readWhenFrom } from '../../src/support/spellings/when.js';
import { parseCases } from '../../src/workspace/editable/cases.js';
import { changeJob, readJob } from '../../src/workspace/jobs/job-text.js';
import { readSettings } from '../../src/workspace/settings/read-settings.js';
import { folderWith } from './scratch.js';

const SPACES = [' ', '\t', '\n', '\r', '\u00a0'];
const JSON_PIECES = [...SPACES, ...'{}[]",:\\1a', '//', '/*', '*/', '"a":', 'null'];
const never = () => false;

/** A reader of a file, as one of a text. */
function inFile(file, read) {
  let root;
  return (text) => {
    root ??= folderWith({ [file]: '' });
    writeFileSync(join(root, file), text);
    return read(root);
  };
}

/**
 * The readers that we wrote, each with the pieces that its texts are made of, and the largest `size` that reaches it.
 * `slow` has texts that took it quadratic time or worse, as what comes before, what is repeated, and what comes after.
 */
export const READERS = {
  'a schedule': {
    read: (text) => describeSchedule(readWhenFrom(0, text, 'UTC').schedule, 'UTC'),
    size: 500,
    pieces: [
      ...' ,-*/?:.#()1',
      ...'every |daily |once |at |and |except |first |last |mon |month |8am |15 |1,000s|2h |evening |* |0 |cron('.split(
        '|',
      ),
    ],
    slow: [['every ', '1,000s', 'x']],
  },
  "a job's front matter": {
    read: (text) => [readJob('a', text, 'UTC'), changeJob(text, { when: 'hourly' })],
    frame: (text) => `---\nwhen: hourly\n${text}\n---\nDo it.`,
    size: 250_000,
    pieces: [
      ...SPACES,
      ...'#"\'\\[]{},:|>“a',
      '- ',
      ': ',
      '? ',
      '&a ',
      '*a ',
      '!a ',
      'model: ',
      'watch:',
      'timeout: ',
      '---',
    ],
    slow: [
      ['model: a', ' ', 'b'],
      ['model: a', '\t', 'b'],
      ['', 'a: 1\n'],
      ['a: ', '['],
    ],
  },
  cases: {
    read: (text) => parseCases(Buffer.from(text)),
    size: 250_000,
    pieces: [...JSON_PIECES, '{"name":"a","stage":"b","expect":{}},'],
    slow: [['', '[']],
  },
  'the settings': {
    read: inFile('config/evolve.jsonc', (root) => readSettings(root, {})),
    isRefusal: never,
    size: 250_000,
    pieces: [...JSON_PIECES, '{"agents":"', '{"heartbeat_cron":"', '{"hook_grants":{"a":{"read":["', 'confine', '"}'],
    slow: [['{"agents":"a', ' ', 'b"}']],
  },
  '.env': {
    read: inFile('.env', readDotEnv),
    isRefusal: never,
    size: 1_000_000,
    pieces: [...SPACES, ...'#"\'\\=a', 'A=', 'export '],
    slow: [['A=a', ' ', 'b']],
  },
  "a hook's output": {
    read: (text) => readOutput([Buffer.from(text)]),
    isRefusal: (error) => error instanceof OutputError,
    size: 1_000_000,
    pieces: [...JSON_PIECES, '\x1b', '\x1b[', '\x1b]', '\x07', '\0', '{}'],
    slow: [['a\x1b{', '\x01', 'b']],
  },
};
