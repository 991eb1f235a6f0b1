import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { describe, expect, test } from 'vitest';
import { cli } from '../support/cli.js';
import { MAJORS, scratchHome, skipInstallIn } from '../support/opencode.js';
import { RUNS_ALL } from '../support/samples.js';
import { folderWith, shellHook, until, writeFiles } from '../support/scratch.js';
import { startWorld } from '../support/world.js';

/** A plugin of the user's, which leaves a file behind when either major loads it. */
const theirPlugin = () =>
  folderWith({
    'package.json': { name: 'theirs', type: 'module', main: 'index.js' },
    'index.js': `import { writeFileSync } from 'node:fs';
      const mark = () => writeFileSync(new URL('loaded', import.meta.url), '');
      export default { id: 'theirs', server: async () => (mark(), {}), setup: async () => void mark() };`,
  });

/** Where their plugin is listed, the majors that load it from there, and the major that `npm test` tries. */
const LAYOUTS = [
  { file: '.config/opencode/config.json', key: 'plugin', readers: [1], usual: 1 },
  { file: '.config/opencode/opencode.json', key: 'plugin', readers: [1, 2] },
  { file: '.config/opencode/opencode.json', key: 'plugins', readers: [2] },
  { file: 'elsewhere/opencode.json', key: 'plugin', readers: [1, 2], usual: 2 },
];

describe.each(MAJORS)('after init --register, opencode %i', (major) => {
  test.each(LAYOUTS.filter(({ usual }) => RUNS_ALL || usual === major))(
    'loads the plugin, and still what is under $key in $file',
    async ({ file, key, readers }) => {
      const theirs = theirPlugin();
      const home = writeFiles(scratchHome(), {
        '.config/opencode/opencode.jsonc': {},
        [file]: { [key]: [pathToFileURL(theirs).href] },
      });
      skipInstallIn(join(home, 'elsewhere'));
      const env = file.startsWith('elsewhere') ? { OPENCODE_CONFIG_DIR: join(home, 'elsewhere') } : {};
      await cli(undefined, ['init', '--register'], { env: { HOME: home, ...env } });

      const files = {
        'hooks/h': shellHook({ discover: { tools: [{ name: 'ping' }] }, execute_tool: { result: 'pong' } }),
      };
      const world = await startWorld(major, { files, home, env, plugin: null });
      try {
        expect(await world.use(await world.opencode.session(), ['h_ping'])).toEqual(['pong']);
        if (readers.includes(major)) await until(() => existsSync(join(theirs, 'loaded')));
      } finally {
        await world.stop();
      }
    },
  );
});
