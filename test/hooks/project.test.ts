import { existsSync, mkdirSync, readdirSync, readlinkSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { Hooks } from '../../src/hooks/hooks.js';
import { hasGrants } from '../../src/workspace/settings/grants.js';
import { readSettings } from '../../src/workspace/settings/read-settings.js';
import { Workspace } from '../../src/workspace/workspace.js';
import { PATH_WITH_BUBBLEWRAP, whyNoBubblewrap } from '../support/bubblewrap.js';
import { alertsOf, folderWith, git, read, shellHook, writeFiles } from '../support/scratch.js';

const SETTINGS = 'config/evolve.jsonc';

beforeEach(() => vi.stubEnv('PATH', PATH_WITH_BUBBLEWRAP));
afterEach(() => vi.unstubAllEnvs());

function repository(root, files = { 'a.txt': 'a' }) {
  git(writeFiles(root, files), 'init', '--initial-branch=main');
  git(root, 'add', '--all');
  git(root, 'commit', '-m', 'First');
  return root;
}

/** A home folder with a repository, and a workspace whose one hook runs the script that its input names. */
function setUp(grant, { files = {}, at = 'workspace', settings = {} } = {}) {
  const home = folderWith({ 'Documents/a.txt': 'paper' });
  vi.stubEnv('HOME', home);
  const project = repository(join(home, 'shop'), { 'a.txt': 'a', 'web/src/b.txt': 'b', ...files });
  const root = writeFiles(join(home, at), {
    [SETTINGS]: { confine: 'full', hook_grants: { run: grant }, ...settings },
    '.env': 'secret',
    'hooks/run': shellHook({
      discover: { stages: [], tools: [{ name: 't' }] },
      execute_tool: 'cat > data/input.json; . data/script.sh',
    }),
  });
  const hooks = new Hooks(new Workspace(root));
  async function run(script, directory = project) {
    writeFiles(root, { 'data/script.sh': script });
    const session = { id: 's', agent: 'build', directory };
    return (await hooks.run('execute_tool', { session, tool: 't', args: {} }, { only: 'run' })).runs[0];
  }
  /** Runs each command in the session's directory, and gives those that succeeded. */
  async function succeeding(commands, directory = project) {
    const lines = commands.map(
      (each, index) => `if (cd ${directory} && ${each}) >/dev/null 2>&1; then echo ${index} >&2; fi`,
    );
    const { failure, log } = await run(lines.join('\n'), directory);
    expect(failure).toBeUndefined();
    return log.split('\n').flatMap((index) => commands[index] ?? []);
  }
  const session = async (directory) => {
    await run('', directory);
    return JSON.parse(read(root, 'data/input.json')).session;
  };
  return { home, project, root, hooks, run, succeeding, session };
}

test('a hook is told the project of its session, and the main worktree of a linked one', async () => {
  const { home, project, session } = setUp({}, { settings: { confine: 'none' } });
  git(project, 'worktree', 'add', '../fix');
  git(home, 'init');
  symlinkSync(project, join(home, 'link'));
  writeFiles(home, { 'false/.git': 'gitdir: ../Documents', '.ssh/config': '' });
  const expected = {
    shop: [project],
    'shop/web/src': [project],
    'link/web': [project],
    'fix/web': [join(home, 'fix'), project],
    Documents: [join(home, 'Documents')],
    false: [join(home, 'false')],
    ...{ '.': [], '..': [], '../..': [], '.ssh': [], gone: [] },
  };
  for (const [directory, paths] of Object.entries(expected)) {
    const given = await session(join(home, directory));
    expect([directory, ...[given.project, given.main_worktree].filter(Boolean)]).toEqual([directory, ...paths]);
  }
});

test('"project" counts as a grant, and a wrong value grants nothing', () => {
  const hook_grants = { a: { project: 'read' }, b: { project: true } };
  const { settings, problems } = readSettings(folderWith({ [SETTINGS]: { hook_grants } }), {});
  expect(['a', 'b'].map((file) => hasGrants(settings, file))).toEqual([true, false]);
  expect(problems[0]).toContain('expected "read" or "write"');
});

describe.skipIf(whyNoBubblewrap())('under "full"', () => {
  const GIT = ['git log', 'git diff --exit-code', 'test -z "$(git status --porcelain -uno)"', 'git show HEAD:a.txt'];

  test('"read" shows the worktree and its history, and no secret', async () => {
    const { project, home, succeeding } = setUp({ project: 'read' }, { files: { '.npmrc': 'tracked' } });
    const secrets = ['.env', 'web/.env~', 'web/src/id_rsa', '.aws/config', '.claude/.credentials.json'];
    writeFiles(project, Object.fromEntries(secrets.map((name) => [name, 'secret'])));
    git(project, 'remote', 'add', 'origin', 'https://me:secret@localhost/shop');
    git(project, 'config', 'http.extraheader', 'Authorization: secret');
    const allowed = ['cat a.txt', 'git remote get-url origin', ...GIT];
    const denied = [
      ...[...secrets, '.npmrc', '../Documents/a.txt', '../workspace/.env'].map((name) => `cat ${name}`),
      ...['grep secret .git/config', 'echo > a.txt', 'echo > new', 'git tag x'],
    ];
    expect(await succeeding([...allowed, ...denied])).toEqual(allowed);
    expect(await succeeding(['cat Documents/a.txt', 'cat shop/a.txt'], home)).toEqual([]);
  });

  test('git reads in a linked worktree, a submodule, a shared clone and through a link, and nothing else shows', async () => {
    const { project, home, succeeding } = setUp({ project: 'write' });
    git(project, 'worktree', 'add', '../fix');
    git(home, 'clone', '--shared', 'shop', 'clone');
    const parent = repository(join(home, 'parent'));
    git(parent, '-c', 'protocol.file.allow=always', 'submodule', 'add', project, 'part');
    symlinkSync('fix', join(home, 'link'));
    const allowed = [...GIT, 'echo > new'];
    const denied = [`cat ${project}/a.txt`, `cat ${parent}/a.txt`, 'git tag x', 'git add new', 'echo > ../.git'];
    for (const directory of ['fix/web', 'clone/web', 'parent/part/web', 'link/web'])
      expect(await succeeding([...allowed, ...denied], join(home, directory))).toEqual(allowed);
  });

  test('in the workspace it lets git read, and opens nothing else', async () => {
    const { root, succeeding } = setUp({ project: 'write' });
    repository(root);
    const denied = ['cat .env', 'echo > hooks/new', 'echo > a.txt', 'git tag x', 'cat state/evolve/log.jsonl'];
    expect(await succeeding(['git log', 'git diff', ...denied], root)).toEqual(['git log', 'git diff']);
  });

  test('"write" opens neither what decides what runs later, nor a workspace inside', async () => {
    const kept = ['opencode.json', 'web/opencode.jsonc', 'tui.json', '.opencode/plugins/a.ts', '.claude/settings.json']
      .concat('.evolve/rules/a.md', 'web/src/.opencode/a', '.husky/pre-commit', 'githooks/pre-push', 'more.gitconfig')
      .concat('scripts/linked-by-git', 'scripts/linked-by-opencode', 'scripts/linked-hook');
    const files = Object.fromEntries(kept.map((name) => [name, '']));
    const { project, root, succeeding } = setUp({ project: 'write' }, { files, at: 'shop/agent/workspace' });
    git(project, 'config', 'core.hooksPath', 'githooks');
    git(project, 'config', 'include.path', '../more.gitconfig');
    mkdirSync(join(project, '.git/hooks'), { recursive: true });
    symlinkSync('../../scripts/linked-by-git', join(project, '.git/hooks/pre-commit'));
    symlinkSync('../../scripts/linked-by-opencode', join(project, '.opencode/plugins/b.ts'));
    symlinkSync(join(project, 'scripts/linked-hook'), join(root, 'hooks/linked'));
    writeFiles(project, { 'conf/deep/.env': 'secret', 'node_modules/x': '', 'dist/old': '' });
    const allowed = ['sed -i s/a/b/ a.txt', 'echo > web/src/new', 'echo > scripts/new', 'rm -r dist', 'mkdir dist'];
    const denied = [
      ...[...kept, '.git/config', 'agent/workspace/hooks/run'].flatMap((name) => [`echo x > ${name}`, `rm ${name}`]),
      ...['.git', '.opencode', 'web', 'agent', 'conf', 'conf/deep'].map((name) => `mv ${name} node_modules/`),
      ...['cat conf/deep/.env', 'cat agent/workspace/.env', 'echo > agent/workspace/new', 'ln opencode.json same'],
    ];
    expect(await succeeding([...allowed, ...denied])).toEqual(allowed);
    expect([read(project, 'a.txt'), alertsOf(root)]).toEqual(['b', []]);
  });

  test('such a thing that a run makes, at any depth, is taken out again, kept, and reported', async () => {
    const { project, root, run } = setUp({ project: 'write' }, { files: { 'team/a': '' } });
    symlinkSync('../team', join(project, 'web/.claude'));
    git(project, 'config', 'core.hooksPath', 'githooks');
    const made = ['', 'web/src/', 'fresh/closed/'].flatMap((folder) =>
      ['.opencode', '.evolve', 'opencode.json', 'opencode.jsonc'].map((name) => folder + name),
    );
    const script = [
      `cd ${project}; mkdir -p fresh/closed githooks; touch ${made.join(' ')}; chmod 111 fresh/closed`,
      'git init -q web/src; git init -q --bare bare; ln -s web .claude; rm web/.claude; mkdir web/.claude',
      `echo '{"result": "Done."}'`,
    ];
    const { result } = await run(script.join('\n'));
    const all = [...made, 'web/src/.git', 'bare/HEAD', '.claude', 'githooks'];
    expect(all.filter((name) => existsSync(join(project, name)))).toEqual([]);
    expect(readlinkSync(join(project, 'web/.claude'))).toBe('../team');
    expect(readdirSync(join(root, 'state/evolve/set-aside'))).toHaveLength(all.length + 1);
    expect(result.result).toMatch(/^Done\.\n.*may not make/s);
    expect(alertsOf(root)).toEqual([expect.stringContaining('changed while hooks/run ran')]);
  });

  test('a link that a run leaves shows a later run nothing, through a grant or a toolchain', async () => {
    const grant = { project: 'write', read: ['~/shop/docs'] };
    const { project, home, succeeding } = setUp(grant, { files: { 'docs/a': '' }, at: 'shop/workspace' });
    vi.stubEnv('PATH', `${project}/bin:${home}/.local/share/mise/shims:${PATH_WITH_BUBBLEWRAP}`);
    const links = ['docs', 'bin', 'node_modules', 'harmless'].map((name) => `ln -s ../Documents ${name}`);
    const toFile = ['.python-version', 'mise.toml'].map((name) => `ln -s ../Documents/a.txt ${name}`);
    expect(await succeeding(['rm -r docs', ...links, ...toFile])).toHaveLength(7);
    expect(await succeeding(['cat ../Documents/a.txt', 'test -L harmless'])).toEqual(['test -L harmless']);
  });

  test("where the session's opencode would load it, that does not wait for the end of the run", async () => {
    const { project, run } = setUp({ project: 'write' });
    const script = `cd ${project}; touch opencode.json web/opencode.json; while ls opencode.json || ls web/opencode.json; do sleep 0.05; done >&2`;
    expect(await run(script, join(project, 'web'))).toMatchObject({ outcome: 'ok', undone: { length: 2 } });
  });

  test('a failure names the grant that is missing', async () => {
    const hint = async (grant, script) => {
      const { project, run } = setUp(grant, { files: { '.env': '', 'opencode.json': '' } });
      const { failure, missingGrant } = await run(script.replaceAll('$P', project));
      return missingGrant ?? failure;
    };
    for (const script of ['cat $P/a.txt', 'git -C $P status', 'cd $P'])
      expect(await hint({}, script)).toEqual({ project: 'read' });
    expect(await hint({}, 'echo > $P/new')).toEqual({ project: 'write' });
    expect(await hint({ project: 'read' }, 'cd $P; echo > web/new')).toEqual({ project: 'write' });
    expect(await hint({ project: 'read' }, 'cat $P/.env')).toEqual({ read: ['~/shop/.env'] });
    expect(await hint({ project: 'write' }, 'cd $P; echo > opencode.json')).toContain('which no grant opens');
  });

  test('a spare serves only its own project, and only while no secret has appeared there', async () => {
    const { project, home, hooks, run } = setUp({ project: 'write' }, { settings: { hook_prewarm: ['run'] } });
    const other = repository(join(home, 'other'));
    const script = `cat ${project}/a.txt ${project}/.env ${other}/a.txt 2>/dev/null | wc -c >&2`;
    const attempt = async (directory) => {
      const { prewarmed = false, log } = await run(script, directory);
      await hooks.prewarm(() => true);
      return [prewarmed, log];
    };
    try {
      expect(await attempt(project)).toEqual([false, '1']);
      expect(await attempt(other)).toEqual([false, '1']);
      expect(await attempt(project)).toEqual([true, '1']);
      expect(await attempt(home)).toEqual([false, '0']);
      writeFiles(project, { '.env': 'secret', '.claude/mine': '' });
      expect(await attempt(project)).toEqual([false, '1']);
      expect(existsSync(join(project, '.claude/mine'))).toBe(true);
    } finally {
      hooks.spares.drop();
    }
  });
});
