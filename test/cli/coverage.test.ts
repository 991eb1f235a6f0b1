import { expect, test } from 'vitest';
import { readWorkspaceAgent } from '../../src/workspace/agent-definition.js';
import { hasGrants } from '../../src/workspace/settings/grants.js';
import { Workspace } from '../../src/workspace/workspace.js';
import { cli } from '../support/cli.js';
import { folderWith, shellHook } from '../support/scratch.js';

const denying = (discover) => shellHook({ discover, 'tool_before|before_tool': { deny: 'no' } });
const workspaceWith = (hook_grants, files) =>
  folderWith({
    'config/evolve.jsonc': { agents: ['evolve'], hook_grants },
    'hooks/guard': denying({ guard: true, tools: [{ name: 'ping' }] }),
    ...files,
  });

test('doctor warns of each hook that watches calls and leaves out an agent with a shell', async () => {
  const root = workspaceWith(
    { partly: { agents: ['build', 'plan'] }, all: { agents: ['*'] } },
    {
      'hooks/partly': denying({ stages: ['before_tool'] }),
      'hooks/all': denying({ guard: true }),
      'hooks/unlisted': denying({}),
      'hooks/prompt': shellHook({ mutate_request: { system: 'Hi.' } }),
    },
  );
  const home = folderWith({
    'opencode/opencode.json': { agent: { plan: { disable: true }, poet: { tools: { bash: false } } } },
    'opencode/agents/ops.md': '---\ndescription: Runs: things\n---\nYou run things.',
    'opencode/agents/helper.md': '---\nmode: subagent\n---\nYou help.',
  });
  const { findings } = JSON.parse((await cli(root, ['doctor', '--json'], { env: { XDG_CONFIG_HOME: home } })).stdout);
  expect(findings.filter(({ message }) => message.includes('does not cover'))).toEqual(
    [
      /^hooks\/guard is a guard, but does not cover build, ops, .*"guard": \{ "agents": \["\*"\] \}$/s,
      /^hooks\/partly takes tool_before, but does not cover ops, .*its entry.*"agents": \["\*"\]$/s,
      /^hooks\/unlisted takes tool_before/,
    ].map((pattern) => ({ level: 'warning', message: expect.stringMatching(pattern) })),
  );
  expect(findings.find(({ message }) => message.startsWith('hooks/all:')).message).toContain('covers: every agent');
  expect((await cli(root, ['status'])).stdout).toContain('evolve, build, plan and their subagents, by partly');
});

test('call says whom a hook covers, and with --agent runs only what that agent gets', async () => {
  const echo = shellHook({ discover: { stages: ['tool_before'] }, tool_before: `grep -o '"agent":"[a-z]*"' >&2` });
  const root = workspaceWith({ echo: { agents: ['build'] } }, { 'hooks/echo': echo });
  expect((await cli(root, ['call', 'tool_before'])).stdout).toMatch(/denied: no\s+covers: evolve and its subagents/);
  expect(JSON.parse((await cli(root, ['call', 'tool_before', '--agent', 'build', '--json'])).stdout)).toMatchObject({
    runs: [{ file: 'echo', log: expect.stringContaining('"agent":"build"') }],
    skipped: [{ file: 'guard', reason: expect.stringContaining('it covers evolve') }],
    agent: { name: 'build', hooks: ['echo'], tools: [], builtins: false },
  });
  expect(await cli(root, ['call', 'guard_ping', '--agent', 'build'])).toMatchObject({
    exitCode: 1,
    stderr: expect.stringContaining('build does not get guard_ping'),
  });
});

test.each([
  [['build'], true],
  [[], false],
  ['build', false],
  [['bu*'], false],
  [[''], false],
])('"agents": %j is a grant: %s', (agents, isGrant) => {
  const { settings, problems } = new Workspace(workspaceWith({ guard: { agents } })).settingsReading();
  expect([hasGrants(settings, 'guard'), problems.length > 0]).toEqual([isGrant, !isGrant && agents.length > 0]);
});

test.each([
  [
    '.opencode/agents/evolve.md',
    '\uFEFF---\r\ndescription: Mine: all\r\npermission:\r\n  bash: deny\r\n---\r\nHi.\r\n',
    'Hi.',
  ],
  ['.opencode/agent/evolve.md', '---\ntools:\n  bash: false\n---\n\nHi.', 'Hi.'],
  ['opencode.jsonc', '{"agent": {"evolve": {"prompt": "Hi.", "permission": {"bash": "deny"},}}}', 'Hi.'],
  ['.opencode/agents/evolve.md', '---\npermission: [bash\n---\nHi.', undefined],
  ['.opencode/agents/evolve.md', '---\npermission:\n  bash: never\n---\nHi.', undefined],
])("the workspace's agent has no shell by %s: %j", async (file, text, prompt) => {
  const workspace = new Workspace(folderWith({ [file]: text, 'hooks/.keep': '' }));
  const alerts = [];
  workspace.log.subscribe(({ message }) => alerts.push(message));
  const definition = await readWorkspaceAgent(workspace, 'evolve');
  expect([definition.permission.bash, definition.prompt]).toEqual(['deny', prompt]);
  expect(alerts).toEqual(prompt ? [] : [expect.stringContaining(file)]);
});
