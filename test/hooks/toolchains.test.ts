import { chmodSync, mkdirSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { liveContext } from '../../src/hooks/running/run-context.js';
import { runHook } from '../../src/hooks/running/run-hook.js';
import { Workspace } from '../../src/workspace/workspace.js';
import { PATH_WITH_BUBBLEWRAP, whyNoBubblewrap } from '../support/bubblewrap.js';
import { folderWith, writeFiles } from '../support/scratch.js';

afterEach(() => vi.unstubAllEnvs());

/** Lays out a home folder, with `bin` first on the PATH. Gives what a confined hook's `python3` prints there. */
async function printedBy({ bin, files, links = {}, env = {} }) {
  const home = folderWith(files);
  for (const [name, text] of Object.entries(files)) if (text.startsWith('#!')) chmodSync(join(home, name), 0o755);
  for (const [name, target] of Object.entries(links)) {
    mkdirSync(dirname(join(home, name)), { recursive: true });
    symlinkSync(target.replace('~', home), join(home, name));
  }
  for (const name of ['XDG_CONFIG_HOME', 'XDG_DATA_HOME', 'XDG_STATE_HOME']) vi.stubEnv(name, undefined);
  const variables = { HOME: home, PATH: `~/${bin}:${PATH_WITH_BUBBLEWRAP}`, ...env };
  for (const [name, value] of Object.entries(variables)) vi.stubEnv(name, value.replace('~', home));
  const root = writeFiles(join(home, 'agents/one'), {
    'config/evolve.jsonc': { confine: 'full' },
    'hooks/h': '#!/bin/sh\npython3 >&2; true',
  });
  return (await runHook({ ...liveContext(new Workspace(root)), file: 'h', stage: 'idle', fields: {} })).log;
}

/** A program that prints those of these files that it can read. */
const printing = (...paths) => `#!/bin/sh\ncat ${paths.join(' ')} 2>/dev/null`;

describe.skipIf(whyNoBubblewrap())('a confined hook runs an interpreter', () => {
  test.each([
    ['on the PATH', 'conda/envs/a/bin', {}],
    ['behind a link', '.local/bin', { '.local/bin/python3': '~/conda/envs/a/bin/python3' }],
  ])("of conda's, %s, with its certificates and no key", async (_, bin, links) => {
    const files = {
      'conda/envs/a/bin/python3': printing(
        '~/conda/envs/a/ssl/cert.pem',
        '~/conda/envs/a/*/*/*',
        '~/conda/envs/a/etc/*',
      ),
      'conda/envs/a/ssl/cacert.pem': 'certificates ',
      'conda/envs/a/share/zoneinfo/UTC': 'zones',
      'conda/envs/a/ssl/private/mine': 'secret',
      'conda/envs/a/etc/token': 'secret',
    };
    const all = { ...links, 'conda/envs/a/ssl/cert.pem': 'cacert.pem' };
    expect(await printedBy({ bin, files, links: all })).toBe('certificates zones');
  });

  test.each(['brew/bin', 'brew/opt/python/libexec/bin', '.local/bin'])(
    "of Homebrew's, from %s, with the libraries of other packages",
    async (bin) => {
      const needed = ['opt/ssl/lib/ssl.so', 'lib/z.so', 'etc/openssl@3/cert.pem', 'etc/my.cnf', 'var/db'];
      const files = {
        'brew/Cellar/python/3/bin/python3': printing(...needed.map((name) => `~/brew/${name}`)),
        'brew/Cellar/ssl/3/lib/ssl.so': 'ssl ',
        'brew/Cellar/z/1/lib/z.so': 'z ',
        'brew/etc/ca-certificates/cert.pem': 'certificates',
        'brew/etc/my.cnf': 'secret',
        'brew/var/db': 'secret',
      };
      const links = {
        'brew/bin/python3': '../Cellar/python/3/bin/python3',
        'brew/Cellar/python/3/libexec/bin/python3': '../../bin/python3',
        '.local/bin/python3': '~/brew/bin/python3',
        'brew/opt/python': '../Cellar/python/3',
        'brew/opt/ssl': '../Cellar/ssl/3',
        'brew/lib/z.so': '../Cellar/z/1/lib/z.so',
        'brew/etc/openssl@3/cert.pem': '../ca-certificates/cert.pem',
      };
      expect(await printedBy({ bin, files, links })).toBe('ssl z certificates');
    },
  );

  test.each([
    ['.config/mise/config.toml'],
    ['.config/mise/conf.d/python.toml'],
    ['mise.toml'],
    ['agents/.mise.local.toml'],
    ['agents/.config/mise.toml'],
    ['dotfiles/mise.toml', {}, { '.config/mise/config.toml': '~/dotfiles/mise.toml' }],
    ['xdg/mise/config.toml', { XDG_CONFIG_HOME: '~/xdg' }],
    ['mine/config.toml', { MISE_CONFIG_DIR: '~/mine' }],
    ['mine.toml', { MISE_GLOBAL_CONFIG_FILE: '~/mine.toml' }],
  ])(
    "of mise's, in the version that %s names, and sees no variable from there",
    async (config, env = {}, links = {}) => {
      const data = '.local/share/mise';
      const files = {
        [config]: '[env]\nTOKEN = "secret"\n[tools]\npython = "9"\n',
        '.local/bin/mise': `#!/bin/sh\ngrep secret ~/${config}\nexec ~/${data}/installs/python/$(sed -n 's/^python = "\\(.*\\)"/\\1/p' ~/${config})/bin/python3`,
        'elsewhere/bin/python3': '#!/bin/sh\necho version 9',
      };
      const all = {
        ...links,
        [`${data}/shims/python3`]: '~/.local/bin/mise',
        [`${data}/installs/python/9`]: '~/elsewhere',
      };
      expect(await printedBy({ bin: `${data}/shims`, files, links: all, env })).toBe('version 9');
    },
  );

  test('of a version manager that looks for a file above the workspace', async () => {
    const files = {
      '.asdf/shims/python3': printing('../.tool-versions', '../other'),
      'agents/.tool-versions': 'python 9',
    };
    expect(await printedBy({ bin: '.asdf/shims', files: { ...files, 'agents/other': 'secret' } })).toBe('python 9');
  });
});
