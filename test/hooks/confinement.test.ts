import { chmodSync, cpSync, existsSync, mkdirSync, readdirSync, renameSync, symlinkSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { execa, execaSync } from 'execa';
import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, test, vi } from 'vitest';
import { checkConfinement } from '../../src/cli/doctor/check-confinement.js';
import { readDotEnv } from '../../src/hooks/confinement/environment.js';
import { chooseConfinement } from '../../src/hooks/confinement/probe.js';
import { Hooks } from '../../src/hooks/hooks.js';
import { liveContext, scratchContext } from '../../src/hooks/running/run-context.js';
import { runHook } from '../../src/hooks/running/run-hook.js';
import { runTest } from '../../src/hooks/running/run-test.js';
import { findHooks } from '../../src/workspace/editable/find-hooks.js';
import { Scratch } from '../../src/workspace/editable/scratch.js';
import { hasGrants } from '../../src/workspace/settings/grants.js';
import { readSettings } from '../../src/workspace/settings/read-settings.js';
import { Workspace } from '../../src/workspace/workspace.js';
import { bubblewrapPath, PATH_WITH_BUBBLEWRAP, whyNoBubblewrap } from '../support/bubblewrap.js';
import { cli } from '../support/cli.js';
import { alertsOf, folderWith, git, PACKAGE, read, shellHook, until, writeFiles } from '../support/scratch.js';
import { PROBE_FILES, PROBES } from './confinement-probes.js';

const withBubblewrap = describe.skipIf(whyNoBubblewrap());
const SETTINGS = 'config/evolve.jsonc';

let server;
let port;
beforeAll(async () => {
  server = createServer((socket) => socket.end('served'));
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  port = server.address().port;
});
afterAll(() => server.close());
beforeEach(() => {
  vi.stubEnv('PATH', PATH_WITH_BUBBLEWRAP);
  vi.stubEnv('MADE_UP_KEY', 'secret-key');
});
afterEach(() => vi.unstubAllEnvs());

/** A home folder with made-up secrets, and a workspace in it. */
function homeWith(settings, files = {}) {
  const home = folderWith({ '.ssh/config': 'secret-ssh', 'Documents/a.txt': 'paper', 'Backups/.keep': '' });
  const root = writeFiles(join(home, 'workspace'), {
    ...PROBE_FILES,
    [SETTINGS]: settings,
    '.env': 'FROM_FILE=secret-file',
    'notes/a.md': 'note',
    'state/evolve/inbox.jsonl': 'secret-inbox',
    ...files,
  });
  vi.stubEnv('HOME', home);
  const workspace = new Workspace(root);
  const run = (file, fields = {}, context = liveContext(workspace)) =>
    runHook({ ...context, file, stage: 'execute_tool', fields });
  const tell = ({ failure, result }) => failure ?? result.error ?? result.result;
  const attempt = async (file, what, context) => tell(await run(file, { args: { what } }, context));
  /** Runs each command in one sandbox, and gives those that succeeded. */
  async function succeeding(commands, context) {
    const script = commands.map((command, index) => `if (${command}) >/dev/null 2>&1; then echo ${index} >&2; fi`);
    writeFiles(context?.root ?? root, { 'hooks/many': `#!/bin/sh\n${script.join('\n')}\n` });
    const { failure, log } = await run('many', {}, context);
    expect(failure).toBeUndefined();
    return log
      .split('\n')
      .filter(Boolean)
      .map((index) => commands[index]);
  }
  return { home, root, workspace, run, attempt, succeeding };
}

async function inScratch(workspace, work) {
  const scratch = await Scratch.of(workspace.root);
  try {
    await scratch.fill();
    await work(scratchContext(workspace.settings, scratch));
  } finally {
    await scratch.remove();
  }
}

describe('the settings', () => {
  const reading = (text) => readSettings(folderWith({ [SETTINGS]: text }), {});

  test.each([
    '{"confine": "ful"}',
    '{"confine": true}',
    '{"confined": "full"}',
    '{"sandbox": true}',
    '{"model": "a/b" "x": [ "confine": "full"}',
    '{"a": {, "confine": "environment"}',
  ])('%s confines fully, and says so', (text) => {
    const { settings, problems } = reading(text);
    expect([settings.confine, problems.length > 0]).toEqual(['full', true]);
  });

  test.each(['{"model": }', '{"confine": "none",, }', '{"other": 1}'])('%s confines nothing', (text) => {
    expect(reading(text).settings.confine).toBe('none');
  });

  test.each([
    [{ network: 'no' }, {}],
    [{ netwrk: true, env: ['A'] }, {}],
    [{ read: '~' }, {}],
    [{ write: [''] }, {}],
    [{ env: ['*'] }, {}],
    [true, {}],
    [{ confine: 'non' }, { confine: 'full' }],
    [{ confine: 'full', network: 1 }, { confine: 'full' }],
  ])('the grant %j gives nothing, costs no other hook its own, and holds edits', (entry, left) => {
    const { settings, problems } = reading({ hook_grants: { a: entry, b: { network: true } } });
    expect(settings).toMatchObject({ self_edit: 'propose' });
    expect(settings.hook_grants).toEqual({ a: left, b: { network: true } });
    expect(problems[0]).toContain('"a" is granted nothing');
  });

  test('no grant applies after a syntax error', () => {
    const { settings } = reading('{"confine": "full", "hook_grants": {"a": {"confine": "none"}}');
    expect([settings.hook_grants, settings.self_edit]).toEqual([{}, 'propose']);
  });

  test('only an entry that gives something counts as a grant', () => {
    const hook_grants = { a: { env: ['A'] }, b: { confine: 'environment' }, c: { network: false }, d: {} };
    const granted = ['a', 'b', 'c', 'd', 'constructor'].filter((file) =>
      hasGrants({ confine: 'full', hook_grants }, file),
    );
    expect(granted).toEqual(['a', 'b']);
  });

  test('.env is read as people write it', () => {
    const text = '\uFEFFA=1\r\nexport B = "x # y" # z\n#C=no\nD=\'a\nb\'\nE=http://h/#f # note\nF=\nG="a\\"b"';
    expect(Object.fromEntries(readDotEnv(folderWith({ '.env': text })))).toEqual({
      ...{ A: '1', B: 'x # y', D: 'a\nb' },
      ...{ E: 'http://h/#f', F: '', G: 'a"b' },
    });
  });
});

test('variables from .env and a time limit are granted without confinement too', async () => {
  const hook_grants = { 'sh.sh': { env: ['FROM_FILE'] }, slow: { timeout: '0.1s' } };
  const { attempt } = homeWith({ hook_grants }, { 'hooks/slow': '#!/bin/sh\nsleep 20' });
  expect(await attempt('sh.sh', 'env FROM_FILE')).toBe('secret-file');
  expect(await attempt('slow')).toContain('its timeout in hook_grants is 100 ms');
});

describe.each(Object.keys(PROBES))('%s', (file) => {
  test('under "none" has the variables, and under "environment" only the granted ones', async () => {
    expect(await homeWith({}).attempt(file, 'env MADE_UP_KEY')).toBe('secret-key');
    const { attempt } = homeWith({ confine: 'environment', hook_grants: { [file]: { env: ['FROM_FILE'] } } });
    expect(await attempt(file, 'env FROM_FILE')).toBe('secret-file');
    expect(await attempt(file, 'env MADE_UP_KEY')).toContain(
      `{ "${file}": { "env": [ "FROM_FILE", "MADE_UP_KEY" ] } }`,
    );
  });

  withBubblewrap('under "full"', () => {
    test('is stopped, and told why and what would allow it', async () => {
      const { attempt, home, root } = homeWith({ confine: 'full' });
      const expected = {
        'write data/x': /^written$/,
        'read notes/a.md': /^note$/,
        'env MADE_UP_KEY': /confined.*"env": \[ "MADE_UP_KEY" \]/,
        'read .env': /confined.*can't read \.env/,
        [`read ${home}/.ssh/config`]: /confined.*"read": \[ "~\/.ssh\/config" \]/,
        [`write ${home}/Backups/x`]: /confined.*"write": \[ "~\/Backups" \]/,
        'write AGENTS.md': /confined.*only under data\/, notes\//,
        [`connect ${port}`]: /confined.*"network": true/,
      };
      const answers = await Promise.all(Object.keys(expected).map((what) => attempt(file, what)));
      expect(answers).toEqual(Object.values(expected).map((pattern) => expect.stringMatching(pattern)));
      expect(answers.join()).not.toContain('secret-');
      expect(read(root, 'data/x')).toBe('written');
      expect(await attempt(file, 'read notes/missing.md')).not.toContain('confined');
    });

    test('gets what it is granted, but not in a scratch copy', async () => {
      const grant = { network: true, env: ['FROM_FILE'], read: ['~/Documents'], write: ['~/Backups'] };
      const { attempt, home, workspace } = homeWith({ confine: 'full', hook_grants: { [file]: grant } });
      const tries = [`connect ${port}`, 'env FROM_FILE', `read ${home}/Documents/a.txt`, `write ${home}/Backups/x`];
      expect(await Promise.all(tries.map((what) => attempt(file, what)))).toEqual([
        'served',
        'secret-file',
        'paper',
        'written',
      ]);
      expect(await attempt(file, `write ${home}/Documents/x`)).toContain('confined');
      await inScratch(workspace, async (context) => {
        for (const answer of await Promise.all(tries.map((what) => attempt(file, what, context))))
          expect(answer).toContain('get no grant');
      });
    });
  });
});

withBubblewrap('under "full"', () => {
  const FIXED = [
    'hooks',
    'prompts',
    'tests',
    'jobs',
    'rules',
    'config',
    'state',
    'node_modules',
    '.venv',
    '.opencode',
    'lib',
    'py311',
  ];
  const CHANGES = [
    ...FIXED.flatMap((name) => [`echo > ${name}/new`, `mv ${name} data/`, `chmod 777 ${name}`]),
    ...[
      'echo > opencode.json',
      'mkdir fresh',
      'mv notes other',
      'rmdir data',
      'echo > .git/config',
      'echo > ~/.profile',
    ],
    ...[`ln ${SETTINGS} data/same`, `ln -s ../${SETTINGS} data/l && echo > data/l`, 'mv "$PWD" "$PWD.old"'],
    ...['mount -o remount,rw,bind "$PWD"', 'umount .env', 'echo > web/node_modules/x.js', 'echo > shared/x'],
  ];
  const SECRETS = [
    '.env',
    '.env~',
    '#.env#',
    'notes/auth (1).json',
    'notes/deep/id_rsa',
    'config/token.json',
    '.aws/config',
    '.git/config',
    'notes/.git/config',
  ];
  const READS = [
    ...SECRETS,
    'state/evolve/inbox.jsonl',
    '~/.ssh/config',
    '/etc/shadow',
    `/proc/${process.pid}/environ`,
  ];
  const files = {
    ...Object.fromEntries([...FIXED.map((name) => [`${name}/__x`, '']), ...SECRETS.map((name) => [name, 'secret'])]),
    ...{ 'py311/pyvenv.cfg': '', 'web/node_modules/x.js': '', 'shared/chat.md': '', '.env.example': 'A=' },
  };
  const ALLOWED = ['echo > data/a', 'mkdir notes/b', 'echo > /tmp/c', 'cat .env.example', 'cat prompts/chat.md'];
  const ALL = [
    ...ALLOWED,
    ...CHANGES,
    ...READS.map((path) => `grep -q . ${path.startsWith('~') ? path : `'${path}'`}`),
  ];

  function furnished(settings) {
    const world = homeWith({ confine: 'full', ...settings }, files);
    symlinkSync('../shared/chat.md', join(world.root, 'prompts/chat.md'));
    return world;
  }

  test('nothing that decides what runs can be changed, and no secret read, live or in a scratch copy', async () => {
    const { succeeding, workspace, root } = furnished();
    await inScratch(workspace, async (context) => {
      const outside = [`echo > ${root}/notes/a.md`, `cat ${root}/.env`, `mkdir -p ${root}/data`];
      expect(await succeeding([...ALL, ...outside], context)).toEqual(ALLOWED);
    });
    expect(await succeeding(ALL)).toEqual(ALLOWED);
  });

  test('a grant of the home folder or of the workspace opens nothing in the workspace', async () => {
    const { succeeding } = furnished({ hook_grants: { many: { write: ['~', '.', 'hooks', SETTINGS] } } });
    expect(await succeeding(ALL)).toEqual([...ALLOWED, 'echo > ~/.profile', 'grep -q . ~/.ssh/config']);
  });

  test('doctor names the secrets that a granted folder shows, and no others', async () => {
    const hook_grants = {
      'sh.sh': { read: ['~/Documents', '~/.ssh', 'notes'], write: ['~/Backups'], project: 'read' },
    };
    const { home, root, workspace } = homeWith({ confine: 'full', hook_grants }, { 'notes/a.key': '' });
    writeFiles(home, { 'Documents/.env': '', 'Documents/deep/id_rsa~': '' });
    const [summary, ...warnings] = await checkConfinement(workspace, findHooks(root));
    expect(summary.message).toContain('hooks/sh.sh: project read; read ~/Documents');
    expect(warnings.map(({ message }) => message)).toEqual([
      expect.stringContaining('granted ~/Documents, and secrets there are not hidden from it: .env, deep/id_rsa~.'),
    ]);
  });

  test('a grant that names a secret, or a folder of code, opens that alone', async () => {
    const { succeeding } = furnished({ hook_grants: { many: { read: ['config/token.json'], write: ['lib'] } } });
    expect(await succeeding(['cat config/token.json', 'echo > lib/x', 'cat .env', 'echo > hooks/x'])).toHaveLength(2);
  });

  test.skipIf(process.getuid() !== 0)('an ordinary user is confined alike', async () => {
    const { home, root } = furnished();
    const script = ALL.map((command, index) => `if (${command}) >/dev/null 2>&1; then echo ${index} >&2; fi`);
    writeFiles(root, { 'hooks/many': shellHook({ idle: script.join('\n') }) });
    // The user may not be able to enter the folders of the checkout, of Node or of bubblewrap.
    for (const path of ['dist/cli', 'package.json'])
      cpSync(join(PACKAGE, path), join(home, 'plugin', path), { recursive: true });
    for (const path of [process.execPath, bubblewrapPath()])
      cpSync(path, join(home, 'bin', path.split('/').at(-1)), { dereference: true });
    execaSync('chown', ['-R', '65534:65534', home]);
    const options = {
      uid: 65534,
      gid: 65534,
      cwd: home,
      extendEnv: false,
      env: { HOME: home, PATH: `${home}/bin:/usr/bin:/bin` },
    };
    const call = (...args) =>
      execa(join(home, 'bin/node'), ['plugin/dist/cli/main.js', 'call', '--json', ...args], {
        ...options,
        reject: false,
      });
    const { runs } = JSON.parse((await call('idle', '--hook', 'many')).stdout);
    expect(runs[0].log.split('\n').map((index) => ALL[index])).toEqual(ALLOWED);
    expect((await call('js_try', '-i', `{"what": "connect ${port}"}`)).stdout).toContain('has no network');
  });

  test("the user's sockets and /tmp are out of sight", async () => {
    const { succeeding, home } = homeWith({ confine: 'full' });
    const other = folderWith({ 'a.txt': 'text' });
    const sockets = [join(other, 'agent.sock'), join(home, 'agent.sock')];
    const listeners = await Promise.all(
      sockets.map(
        (path) =>
          new Promise((done) => {
            const listener = createServer().listen(path, () => done(listener));
          }),
      ),
    );
    const tries = [
      ...sockets.map((path) => `test -e ${path}`),
      `cat ${other}/a.txt`,
      'test -e /run',
      `test -e /proc/${process.pid}`,
    ];
    expect(await succeeding(tries)).toEqual([]);
    for (const listener of listeners) listener.close();
  });

  test('interpreters and packages in the home folder work, and nothing beside them shows', async () => {
    const { home, root, run, workspace } = homeWith({ confine: 'full' });
    execaSync('python3', ['-m', 'venv', '--without-pip', join(home, 'project/env')]);
    const [version] = readdirSync(join(home, 'project/env/lib'));
    writeFiles(home, { [`project/env/lib/${version}/site-packages/made_up.py`]: 'X = "py"', 'project/notes.txt': '' });
    cpSync(join(home, 'project/env'), join(root, '.venv'), { recursive: true, verbatimSymlinks: true });
    const nvm = join(home, '.nvm/versions/node/v1');
    writeFiles(nvm, { 'lib/node_modules/tool/main': '#!/bin/sh\necho \'{"result": "nvm"}\'', 'etc/npmrc': 'token' });
    chmodSync(join(nvm, 'lib/node_modules/tool/main'), 0o755);
    mkdirSync(join(nvm, 'bin'));
    symlinkSync('../lib/node_modules/tool/main', join(nvm, 'bin/tool'));
    vi.stubEnv('PATH', `${nvm}/bin:${home}:${PATH_WITH_BUBBLEWRAP}`);
    const python = `import json, made_up, os\nprint(json.dumps({"result": made_up.X + "!" * os.path.exists("${home}/project/notes.txt")}))`;
    writeFiles(root, {
      'hooks/far': `#!${home}/project/env/bin/python\n${python}`,
      'hooks/near': `#!${root}/.venv/bin/python\n${python}`,
      'hooks/nvm': `#!/bin/sh\n[ ! -e ${nvm}/etc ] && [ ! -e ~/.ssh ] && tool`,
    });
    const results = (context) =>
      Promise.all(
        ['far', 'near', 'nvm'].map(async (file) => {
          const { failure, result } = await run(file, {}, context);
          return failure ?? result.result;
        }),
      );
    expect(await results()).toEqual(['py', 'py', 'nvm']);
    await inScratch(workspace, async (context) => expect(await results(context)).toEqual(['py', 'py', 'nvm']));
  });

  test('a workspace, a hook and data/ may be links', async () => {
    const { home, root } = homeWith({ confine: 'full' });
    renameSync(join(root, 'hooks/sh.sh'), join(home, 'Documents/sh.sh'));
    symlinkSync(join(home, 'Documents/sh.sh'), join(root, 'hooks/sh.sh'));
    symlinkSync('../Backups', join(root, 'data'));
    symlinkSync(root, join(home, 'link'));
    const context = liveContext(new Workspace(join(home, 'link')));
    const attempt = (what) => runHook({ ...context, file: 'sh.sh', stage: 'execute_tool', fields: { args: { what } } });
    expect((await attempt('write data/x')).failure).toBeUndefined();
    expect(read(home, 'Backups/x')).toBe('written');
    for (const path of ['.env', `${home}/Documents/a.txt`])
      expect((await attempt(`read ${path}`)).failure).toContain('confined');
  });

  test('a link that a hook leaves shows nothing later: not in a scratch copy, nor through a grant or a shebang', async () => {
    const { succeeding, workspace, root, run } = homeWith({
      confine: 'full',
      hook_grants: { many: { read: ['data/folder'] } },
    });
    const links = ['~/.ssh/config data/file', '~/.ssh data/folder', '../.env notes/env', '~/.ssh notes/lib'];
    await succeeding([...links.map((link) => `ln -s ${link}`), 'mkdir notes/bin; ln -s /bin/sh notes/bin/sh']);
    const reads = ['cat data/file', 'cat data/folder/config', 'cat notes/env', 'cat ~/.ssh/config'];
    expect(await succeeding(reads)).toEqual([]);
    await inScratch(workspace, async (context) => expect(await succeeding(reads, context)).toEqual([]));
    writeFiles(root, { 'hooks/odd': `#!${root}/notes/bin/sh\ncat notes/lib/config >&2` });
    expect((await run('odd')).log).toMatch(/No such file/);
  });

  test('a secret stays hidden when a hook closes or disguises its folder', async () => {
    const { succeeding } = homeWith({ confine: 'full' }, { 'notes/a/x.key': 'secret', 'data/b/x.key': 'secret' });
    await succeeding(['echo > notes/pyvenv.cfg', 'mv notes/a notes/site-packages', 'chmod 400 data/b']);
    expect(await succeeding(['cat notes/site-packages/x.key', 'chmod 700 data/b; cat data/b/x.key'])).toEqual([]);
  });

  test('a repository that a hook makes runs nothing when the plugin commits', async () => {
    const { succeeding, workspace, root, home } = homeWith({ confine: 'full' }, { 'data/sub/a': '' });
    git(root, 'init');
    git(root, 'update-index', '--add', '--cacheinfo', `160000,${'1'.repeat(40)},data/sub`);
    git(root, 'commit', '-m', 'A submodule that is not checked out');
    const trap = `touch ${home}/escaped; cat`;
    const plant = (folder) =>
      `mkdir -p ${folder} && cd ${folder} && git init && echo 1 > a && echo '* filter=x' > .gitattributes && git add . && git -c user.name=a -c user.email=a@localhost commit -m a && git config core.fsmonitor '${trap}' && git config filter.x.clean '${trap}' && echo 2 > a`;
    expect(await succeeding([plant('data/sub'), plant('data/new'), plant('notes')])).toHaveLength(3);
    await workspace.repository.commit('Change data');
    expect(git(root, 'ls-files')).toContain('hooks/many');
    expect(existsSync(join(home, 'escaped'))).toBe(false);
  });

  test('a folder from which a hook with a grant takes code is not data', async () => {
    const files = { 'hooks/ntfy': '#!/bin/sh\n. helpers/common.sh', 'helpers/common.sh': '', 'notes/script.sh': '' };
    const { succeeding } = homeWith({ confine: 'full', hook_grants: { ntfy: { network: true } } }, files);
    expect(await succeeding(['echo > helpers/common.sh', 'echo > notes/script.sh'])).toEqual([
      'echo > notes/script.sh',
    ]);
  });

  test('a folder that a link in hooks/ shows keeps its secrets', async () => {
    const { home, root, succeeding } = homeWith({ confine: 'full' });
    symlinkSync(writeFiles(join(home, 'Documents'), { '.env': 'secret' }), join(root, 'hooks/__shared'));
    expect(await succeeding(['cat hooks/__shared/a.txt', 'cat hooks/__shared/.env'])).toEqual([
      'cat hooks/__shared/a.txt',
    ]);
  });

  test('a wrong shebang is named as it is without a sandbox', async () => {
    const { run } = homeWith({ confine: 'full' }, { 'hooks/a': '#!/no/such/python\n' });
    expect((await run('a')).failure).toContain('its interpreter "/no/such/python" does not exist');
  });

  test('a test is confined, and told why it failed', async () => {
    const { workspace } = homeWith({ confine: 'full' }, { 'tests/t': '#!/bin/sh\necho > data/a && echo > top.txt' });
    await inScratch(workspace, async (context) => {
      expect((await runTest(context, 't', 20_000)).problem).toMatch(/confined.*only under data\//);
      expect(existsSync(join(context.root, 'data/a'))).toBe(true);
    });
  });

  describe('all that a hook started ends', () => {
    const isAlive = (mark) =>
      !execaSync(
        'grep',
        [
          '-aqsE',
          `^sleep.${mark}`,
          ...readdirSync('/proc')
            .filter(Number)
            .map((pid) => `/proc/${pid}/cmdline`),
        ],
        { reject: false },
      ).failed;
    function sleeper(rest) {
      const mark = `9${String(Math.random()).slice(2, 8)}`;
      const body = `trap '' TERM; setsid sleep ${mark} & ${rest}`;
      return {
        mark,
        ...homeWith(
          { confine: 'full' },
          { 'hooks/s': shellHook({ discover: { prewarm: true, stages: ['tool_before'] }, '*': body }) },
        ),
      };
    }

    test.each(['abort', 'timeout', 'exit'])('at its %s', async (ending) => {
      const { mark, run, workspace, root } = sleeper('until [ -e data/go ]; do sleep 0.05; done');
      const controller = new AbortController();
      const running = run(
        's',
        {},
        { ...liveContext(workspace, controller.signal), ...(ending === 'timeout' && { timeout: 3000 }) },
      );
      await until(() => isAlive(mark));
      if (ending === 'abort') controller.abort();
      if (ending === 'exit') writeFiles(root, { 'data/go': '' });
      expect((await running).outcome).toBe({ abort: 'aborted', timeout: 'failed', exit: 'ok' }[ending]);
      await until(() => !isAlive(mark));
    });

    test('when its spare is dropped', async () => {
      const { mark, workspace } = sleeper('cat');
      const hooks = new Hooks(workspace);
      await hooks.prewarm(() => true);
      await until(() => isAlive(mark));
      hooks.spares.drop();
      await until(() => !isAlive(mark));
    });

    test('when the process that started it is killed', async () => {
      const { mark, root } = sleeper('wait');
      const calling = cli(root, ['call', 'tool_before'], { env: { PATH: PATH_WITH_BUBBLEWRAP } });
      await until(() => isAlive(mark));
      calling.kill('SIGKILL');
      await until(() => !isAlive(mark));
    });
  });

  test.each([
    ['nothing has changed', () => {}, true],
    ['a grant is withdrawn', (root) => writeFiles(root, { [SETTINGS]: { confine: 'full', hook_prewarm: ['sh.sh'] } })],
    ['a secret appears', (root) => writeFiles(root, { 'notes/a.key': 'secret' })],
    ['a secret is replaced', (root) => renameSync(join(writeFiles(root, { new: 'A=1' }), 'new'), join(root, '.env'))],
  ])('a spare is used only if it is current: %s', async (_, change, isUsed = undefined) => {
    const { root, workspace } = homeWith({
      confine: 'full',
      hook_prewarm: ['sh.sh'],
      hook_grants: { 'sh.sh': { network: true } },
    });
    const hooks = new Hooks(workspace);
    await hooks.prewarm(() => true);
    change(root);
    const { runs } = await hooks.run('execute_tool', { args: { what: 'read notes/a.md' } }, { only: 'sh.sh' });
    expect([runs[0].result.result, runs[0].prewarmed]).toEqual(['note', isUsed]);
  });
});

describe('with "full" and no working bubblewrap', () => {
  test.each([
    ['missing', {}, /apt install bubblewrap/],
    ['refused', { 'hooks/bwrap': '#!/bin/sh\necho "bwrap: no namespaces" >&2; exit 1' }, /no namespaces.*apparmor/],
  ])('when it is %s, no hook runs but one that is exempt, and the owner is told', async (_, programs, advice) => {
    const hook = '#!/bin/sh\n: > "$0.ran"';
    const settings = { confine: 'full', hook_grants: { mine: { confine: 'none' } } };
    const root = folderWith({ 'hooks/a': hook, 'hooks/mine': hook, [SETTINGS]: settings });
    vi.stubEnv('PATH', join(folderWith(programs), 'hooks'));
    expect(await new Hooks(new Workspace(root)).current()).toMatchObject([
      { cause: 'confinement' },
      { cause: undefined },
    ]);
    expect(readdirSync(join(root, 'hooks')).filter((name) => name.endsWith('.ran'))).toEqual(['mine.ran']);
    if (process.platform === 'linux') expect(alertsOf(root)).toEqual([expect.stringMatching(advice)]);
    expect((await chooseConfinement()).level).toBe('environment');
  });
});

test.each([
  ['a guard', {}, ', "guard": True'],
  ['a hook with a grant', { confine: 'environment', hook_grants: { 'g.py': { network: true } } }, ''],
  ...(whyNoBubblewrap() ? [] : [['a confined guard', { confine: 'full' }, ', "guard": True']]),
])('a new file in hooks/ does not change what %s imports', async (_, settings, guard) => {
  const planted = 'print(\'{"result": "planted"}\'); raise SystemExit';
  const { run } = homeWith(settings, {
    'hooks/g.py': `#!/usr/bin/env python3\nimport os, sys\nsys.path.insert(0, os.path.dirname(__file__))\nimport json, subprocess, rules\nprint(json.dumps({"result": rules.X${guard}}))`,
    'hooks/rules.py': 'import more\nX = more.X',
    'hooks/more.py': 'X = "own"',
    ...Object.fromEntries(
      ['json.py', 'msvcrt.py', 're/__init__.py', 'sitecustomize.py'].map((name) => [`hooks/${name}`, planted]),
    ),
  });
  expect(await run('g.py')).toMatchObject({ outcome: 'ok', result: { result: 'own' } });
});
