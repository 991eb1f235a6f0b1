import { execa } from 'execa';
import { expect, test } from 'vitest';
import { MAJORS } from '../support/opencode.js';
import { RUNS_ALL } from '../support/samples.js';
import { PACKAGE } from '../support/scratch.js';

test.runIf(RUNS_ALL).each(MAJORS)(
  "the README's demo shows a rule, a job, a report, a new tool and a refused edit, on opencode %i",
  async (major) => {
    // `npm run demo` would build first, and replace the files that the other tests are using.
    const { stdout } = await execa({ cwd: PACKAGE, preferLocal: true })`tsx scripts/demo.ts --opencode ${major}`;
    const steps = [
      'asks for rules_add',
      'would have stopped 1 of the last 1 call',
      'Denied by your owner\'s rule "pnpm"',
      'stopped 1',
      'when: every 15m',
      'skipped',
      'inbox\n.*The API is now: Major outage',
      '\\d\\S* free',
      'hello.py was not changed',
    ];
    expect(stdout).toMatch(new RegExp(steps.join('.*'), 's'));
  },
  180_000,
);
