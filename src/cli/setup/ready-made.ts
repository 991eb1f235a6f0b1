import { SETTINGS_FILE } from '../../workspace/locate.js';
import type { WrittenGrant } from './add-grant.js';

export interface ReadyMade {
  /** The hook is `examples/ready/hooks/<name>.py`. */
  name: string;
  description: string;
  grant: WrittenGrant;
  /** What the owner has left to do. */
  steps: string[];
}

const TRY_DELIVERY = 'Send a sample: opencode-evolve call deliver';

export const READY_MADE: ReadyMade[] = [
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
    grant: { confine: 'none', permissions: true, timeout: '10m' },
    steps: [
      "It runs the commands in ~/.claude/settings.json and in the workspace's .claude/. See which: opencode-evolve doctor",
      "To run another project's too, add its folder as a line to config/claude-code-projects.txt in the workspace.",
      `Like any hook, it applies only to the agents that "agents" covers, if ${SETTINGS_FILE} has that setting.`,
    ],
  },
];
