import { join } from 'node:path';
import { beforeTool } from '../../../src/ready/rules/before-tool.js';
import { beforeTurn } from '../../../src/ready/rules/before-turn.js';
import { beforeStop } from '../../../src/ready/rules/checks/before-stop.js';
import { showRules } from '../../../src/ready/rules/owner-command.js';
import { executeTool } from '../../../src/ready/rules/tools/execute.js';
import { folderWith, git } from '../../support/scratch.js';

export const ruleFile = (keys, sentence = 'Do as you are told.') => `---\n${keys}\n---\n${sentence}\n`;

export const PNPM = {
  name: 'pnpm',
  rule: 'Use pnpm here, never npm.',
  no_command: 'npm *',
  stops: ['npm install zod'],
  passes: ['pnpm install', 'echo npm is slow'],
};

export function repository(files = {}) {
  const root = folderWith({ 'README.md': 'A project.\n', ...files });
  git(root, 'init', '-q');
  git(root, 'add', '.');
  git(root, 'commit', '-qm', 'Begin');
  return root;
}

/** A workspace with rules of these keys, in which PROJECT stands for the project, and a chat in that project. */
export function withRules(rules = {}, project = folderWith({})) {
  const files = Object.entries(rules).map(([name, keys]) => [
    `rules/${name}.md`,
    ruleFile(keys.replaceAll('PROJECT', project), `Mind ${name}.`),
  ]);
  return chatIn(folderWith({ 'hooks/rules': '', ...Object.fromEntries(files) }), project);
}

let sessions = 0;

/** Calls the hook's stages in this process, as the plugin would for one session. */
export function chatIn(workspace, directory, more = {}) {
  const session = { id: `ses_${++sessions}`, agent: 'build', directory, ...more };
  const given = { cwd: workspace, session };
  const chat = {
    workspace,
    directory,
    session,
    path: (name) => join(directory, name),
    /** Another chat, with the same rules. */
    at: (other = directory, fields = {}) => chatIn(workspace, other, fields),
    before: (tool, args) => beforeTool({ ...given, tool, args }) ?? {},
    shell: (command) => chat.before('bash', { command }).deny,
    write: (filePath, content = 'x\n') => chat.before('write', { filePath, content }).deny,
    message: (fields) => beforeTurn({ ...given, turn: 0, history: [], ...fields }),
    stop: async (fields) =>
      (await beforeStop({ ...given, exit_reason: 'stop', continues: 0, final: false, ...fields })) ?? {},
    /** Gives what the model gets. A call that is denied never reaches the owner's prompt. */
    async tool(name, args = {}) {
      const { deny } = chat.before(`rules_${name}`, args);
      return deny ? `DENIED ${deny}` : (await executeTool({ ...given, tool: name, args })).result;
    },
    overview: () => showRules(workspace, directory).json,
  };
  return chat;
}

export const messagesOf = ({ actions = [] }, type) =>
  actions.filter((action) => action.type === type).map(({ message }) => message);
