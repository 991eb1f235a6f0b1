import { expect, test } from 'vitest';
import { MOST_ENTRIES } from '../../src/inspector/entries.js';
import { emptyModel, take } from '../../src/inspector/page/model.js';
import { MOST_GROUPS, MOST_KEPT_WRONG, Timeline } from '../../src/inspector/timeline.js';

/** A timeline, and a page that watches it from the start. */
function watched(owners = { beats: 'heartbeat', checks: 'job:check', again: 'job:check' }) {
  const page = emptyModel();
  const timeline = new Timeline({
    send: (message) => take(page, structuredClone(message), ''),
    subjectOf: (actor) => (actor === 'edit' ? { file: 'hooks/a' } : {}),
    ownerOf: (session) => owners[session],
  });
  const move = (kind, actor, running, outcome, trigger = 'done') =>
    timeline.moved(
      actor,
      { kind, running, result: { outcome } },
      { time: Date.now(), chart: kind, trigger, to: ['x'] },
    );
  return {
    begin: (kind, actor) => move(kind, actor, true),
    end: (kind, actor, outcome, trigger) => move(kind, actor, false, outcome, trigger),
    run: (stage, session) => timeline.ran({ time: Date.now(), hook: 'a', stage, duration: 1, outcome: 'ok' }, session),
    deny: (...args) => timeline.denied(...args),
    groups: () => [...page.groups.values()],
    /** Also holds that a page that opens now would show the same. */
    lines() {
      const late = emptyModel();
      for (const message of timeline.replay()) take(late, message, '');
      expect(late.groups).toEqual(page.groups);
      return [...page.groups.values()].map(({ group: { kind, actors, end, outcome }, entries }) =>
        [kind, ...actors, end === undefined ? 'running' : outcome, ...entries.map(({ stage }) => stage)]
          .filter(Boolean)
          .join(' '),
      );
    },
  };
}

test('a turn has the hook runs before and after it, also while another session is at work', () => {
  const { begin, end, run, lines } = watched();
  begin('turn', 'one');
  begin('turn', 'two');
  run('mutate_request', 'one');
  end('turn', 'one', 'failed');
  run('observe_message', 'one');
  end('turn', 'one', 'ended', 'message');
  run('format_notification', 'one');
  begin('turn', 'one');
  run('idle', 'two');
  expect(lines()).toEqual([
    'turn one failed mutate_request observe_message',
    'turn two running idle',
    'turn one running format_notification',
  ]);
});

test("a beat has its session's turn, and a person's turn in that session is no beat", () => {
  const { begin, end, run, lines } = watched();
  begin('beat', 'heartbeat');
  run('heartbeat');
  begin('turn', 'beats');
  run('execute_tool', 'beats');
  end('turn', 'beats', 'ended');
  end('beat', 'heartbeat', 'a new outcome');
  end('turn', 'beats', 'ended');
  begin('turn', 'beats');
  begin('beat', 'heartbeat');
  run('idle', 'beats');
  expect(lines()).toEqual([
    'beat heartbeat beats a new outcome heartbeat execute_tool',
    'turn beats running idle',
    'beat heartbeat running',
  ]);
});

test('a heartbeat that waits or skips does not fill the timeline', () => {
  const { begin, end, lines, groups } = watched();
  for (const outcome of ['ok', 'skipped', 'skipped', 'skipped']) {
    begin('beat', 'heartbeat');
    for (let look = 0; look < 5; look++) end('beat', 'heartbeat', outcome);
  }
  expect(lines()).toEqual(['beat heartbeat ok', 'beat heartbeat skipped']);
  expect(groups().map(({ entries }) => entries.length)).toEqual([2, 2]);
  expect(groups().at(-1).group.repeats).toBe(2);
});

test('a job has its watch and its session, and watches that see no change do not fill the timeline', () => {
  const { begin, end, run, lines } = watched();
  begin('job', 'job:check');
  run('execute_tool');
  begin('turn', 'checks');
  run('mutate_request', 'checks');
  end('job', 'job:check', 'ok');
  for (const job of ['job:check', 'job:other', 'job:check', 'job:other']) {
    begin('job', job);
    end('job', job, 'no change');
  }
  expect(lines()).toEqual([
    'job job:check checks ok execute_tool mutate_request',
    'job job:check no change',
    'job job:other no change',
  ]);
});

test('an edit has its discover and the end of its probation, and a rollback is news of its own', () => {
  for (const [rollsBack, last] of [
    [false, ['edit edit kept discover', 'hooks discover deliver']],
    [true, ['edit edit probation discover', 'hooks discover deliver', 'edit edit rolledBack']],
  ]) {
    const { begin, end, run, lines } = watched();
    begin('edit', 'edit');
    run('discover');
    end('edit', 'edit', 'probation');
    run('discover');
    run('deliver');
    if (rollsBack) begin('edit', 'edit');
    end('edit', 'edit', rollsBack ? 'rolledBack' : 'kept');
    expect(lines()).toEqual(last);
  }
});

test('it is bounded, keeps what still runs, and counts what it lets go', () => {
  const { begin, end, run, lines, groups } = watched();
  begin('turn', 'endless');
  for (let turn = 0; turn < 3 * MOST_ENTRIES; turn++) {
    begin('turn', `short ${turn}`);
    end('turn', `short ${turn}`, 'ended');
    run('execute_tool', 'endless');
  }
  expect(lines()).toHaveLength(MOST_GROUPS);
  const [{ group, entries }] = groups();
  expect(group).toMatchObject({ actors: ['endless'], counts: { runs: 3 * MOST_ENTRIES, transitions: 1 } });
  expect(entries).toHaveLength(MOST_ENTRIES + 1);
  for (let turn = 0; turn < 2 * MOST_GROUPS; turn++) begin('turn', `hung ${turn}`);
  expect(lines()).toHaveLength(MOST_GROUPS);
});

test("a session of an earlier run neither joins nor ends the job's next run", () => {
  const { begin, end, run, lines } = watched();
  begin('job', 'job:check');
  begin('turn', 'checks');
  end('job', 'job:check', 'ok');
  begin('job', 'job:check');
  run('observe_message', 'checks');
  end('turn', 'checks', 'released');
  begin('turn', 'again');
  end('job', 'job:check', 'failed');
  expect(lines()).toEqual(['job job:check checks ok observe_message', 'job job:check again failed']);
});

test('a session that is let go in the middle of a beat, as after a cleanup, does not end the beat', () => {
  const owners = { old: 'heartbeat' };
  const { begin, end, lines } = watched(owners);
  begin('beat', 'heartbeat');
  begin('turn', 'old');
  delete owners.old;
  end('turn', 'old', 'released');
  expect(lines()).toEqual(['beat heartbeat old running']);
});

test('what went wrong outlasts what is routine, and failures of another kind', () => {
  const { begin, end, deny, lines, groups } = watched();
  begin('edit', 'edit');
  end('edit', 'edit', 'refused');
  begin('turn', 'one');
  for (const tool of ['bash', 'edit', 'bash']) deny(['rules'], tool, 'one');
  end('turn', 'one', 'ended');
  for (const outcome of ['failed', 'ok'].flatMap((each) => Array(2 * MOST_GROUPS).fill(each))) {
    begin('beat', 'heartbeat');
    end('beat', 'heartbeat', outcome);
  }
  expect(lines()).toEqual([
    'edit edit refused',
    'turn one ended',
    ...Array(MOST_KEPT_WRONG).fill('beat heartbeat failed'),
    ...Array(MOST_GROUPS - MOST_KEPT_WRONG - 2).fill('beat heartbeat ok'),
  ]);
  expect(groups()[1].group.denials).toEqual([
    { hooks: ['rules'], tool: 'bash', count: 2 },
    { hooks: ['rules'], tool: 'edit', count: 1 },
  ]);
});
