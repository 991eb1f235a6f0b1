import { appendFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { execaSync } from 'execa';
import { afterEach, describe, expect, test } from 'vitest';
import { RUNS_ALL } from '../support/samples.js';
import { git, read, scratchFolder, shellHook, until } from '../support/scratch.js';
import { startWorld } from '../support/world.js';

// A really full or read-only disk takes a file system of its own, and mounting one takes root on Linux.
const canMount = (() => {
  const folder = scratchFolder();
  if (execaSync('mount', ['-t', 'tmpfs', 'tmpfs', folder], { reject: false }).failed) return false;
  return !execaSync('umount', [folder]).failed;
})();

const FAULTS = {
  'the disk is full': {
    // A write that is under way frees a block as it ends, which would be room enough for all later ones.
    async cause(root) {
      for (let round = 0; round < 20; round++, await sleep(50)) {
        expect(() => appendFileSync(join(root, '.git/filler'), Buffer.alloc(8e6))).toThrow('ENOSPC');
      }
    },
    mend: (root) => rmSync(join(root, '.git/filler')),
  },
  'it is read-only': {
    cause: (root) => until(() => execaSync('mount', ['-o', 'remount,ro', root])),
    mend: (root) => execaSync('mount', ['-o', 'remount,rw', root]),
  },
};

// Version 1 only: its toasts show what the user is told while the log can't be written.
describe.skipIf(!canMount)('storage faults (skipped where a tmpfs can not be mounted)', () => {
  let world;
  afterEach(async () => {
    await world.stop();
    execaSync('umount', ['--lazy', world.root]);
  });

  test.each(Object.keys(FAULTS).slice(0, RUNS_ALL ? undefined : 1))(
    'when %s there is one message, the chat goes on, and no beat is sent uncounted',
    async (fault) => {
      const root = scratchFolder();
      execaSync('mount', ['-t', 'tmpfs', '-o', 'size=4m', 'tmpfs', root]);
      const hook = shellHook({ mutate_request: { system: 'mine' }, heartbeat: { user: 'wake' } });
      world = await startWorld(1, {
        root,
        files: { 'hooks/a': hook, 'prompts/p.md': 'one' },
        settings: { heartbeat_ms: 200 },
      });
      const toasts = await world.opencode.toasts();
      const beats = () => world.model.chats().filter(({ user }) => user.includes('[heartbeat]')).length;
      await world.opencode.load();
      await until(beats);

      await FAULTS[fault].cause(root);
      await sleep(1500);
      const before = beats();
      const session = await world.opencode.session();
      const write = ['evolve_prompt_write', { prompt: 'p.md', content: 'two'.repeat(5000) }];
      expect(await world.use(session, write)).toEqual([expect.stringMatching(/ENOSPC|EROFS/)]);
      await sleep(1500);
      expect(world.model.chats(session.id).at(-1).system).toEqual(['mine']);
      expect([read(root, 'prompts/p.md'), beats()]).toEqual(['one', before]);
      expect(toasts()).toEqual([expect.stringContaining(fault)]);

      FAULTS[fault].mend(root);
      expect(await world.use(session, write)).toEqual([expect.stringContaining('Saved')]);
      expect(git(root, 'log', '--format=%s')).toContain('Write prompts/p.md');
      await until(() => beats() > before);
    },
  );
});
