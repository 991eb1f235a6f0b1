import { join } from 'node:path';
import { PACKAGE_FOLDER } from '../../support/package-folder.js';
import { casesFileOf } from '../../workspace/editable/cases.js';
import { SETTINGS_FILE } from '../../workspace/locate.js';
import type { WrittenGrant } from './add-grant.js';

export interface ReadyMade {
  /** The program is `src/ready/<name>/`, and its launcher is `hooks/<name>`. */
  name: string;
  description: string;
  grant: WrittenGrant;
  /** What the owner has left to do. */
  steps: string[];
  /** What the owner must know instead, when it has replaced its Python copy. */
  stepsAfterReplacing?: string[];
  /** Its files are in `examples/hello`, whose settings have its grant. The others' are in `examples/ready`. */
  isInStarter?: true;
  /** What it comes with besides its launcher and its cases, such as a file of settings. */
  otherFiles?: string[];
}

const TRY_DELIVERY = 'Send a sample: opencode-evolve call deliver';

export const READY_MADE: ReadyMade[] = [
  {
    name: 'rules',
    description: 'turns your corrections into tested rules, which every agent must keep',
    // A check such as `pnpm test` needs the owner's toolchain, caches, variables and network.
    grant: { agents: ['*'], confine: 'none', timeout: '10m' },
    steps: [
      'Restart opencode, and tell the agent a rule, such as "we use pnpm here, never npm".',
      'See the rules: opencode-evolve rules',
    ],
    isInStarter: true,
  },
  {
    name: 'web',
    description: 'gives the agent web_page, which reads a page and which a job can watch',
    grant: { network: true },
    steps: [`Try it: opencode-evolve call web_page -i '{"url": "https://example.com"}'`],
    stepsAfterReplacing: [
      'A watch may report one change that is only in how the text is laid out. Check then that its match and ignore still fit.',
    ],
    isInStarter: true,
  },
  {
    name: 'ntfy',
    description: 'delivers reports to a phone, through ntfy',
    grant: { network: true, env: ['NTFY_URL'] },
    steps: [
      'Make up a topic that nobody can guess, and subscribe to it in the ntfy app.',
      "Set NTFY_URL=https://ntfy.sh/<topic> in the workspace's .env, which is never committed, or in opencode's environment.",
      TRY_DELIVERY,
    ],
  },
  {
    name: 'webhook',
    description: 'posts reports to a Slack or Discord channel',
    grant: { network: true, env: ['WEBHOOK_URL'] },
    steps: [
      'Create an incoming webhook for the channel, in Slack or Discord.',
      "Set WEBHOOK_URL=<its URL> in the workspace's .env, which is never committed, or in opencode's environment.",
      TRY_DELIVERY,
    ],
  },
  {
    name: 'claude-code',
    description: 'runs your Claude Code hooks unchanged',
    grant: { agents: ['*'], confine: 'none', permissions: true, timeout: '10m' },
    steps: [
      "It runs the commands in ~/.claude/settings.json and in the workspace's .claude/. See which: opencode-evolve doctor",
      "To run another project's too, add its folder as a line to config/claude-code-projects.txt in the workspace.",
      `It applies to every agent, build too. To narrow that, change "agents" in its grant in ${SETTINGS_FILE}.`,
    ],
  },
];

/** Each file that a workspace gets for a hook, with its path in the package. The launcher is the first. */
export function shippedFiles(hook: ReadyMade): Array<[file: string, source: string]> {
  const files = [`hooks/${hook.name}`, casesFileOf(hook.name), ...(hook.otherFiles ?? [])];
  return files.map((file) => [file, join(folderOf(hook), file)]);
}

function folderOf({ isInStarter }: ReadyMade): string {
  return join(PACKAGE_FOLDER, 'examples', isInStarter ? 'hello' : 'ready');
}
