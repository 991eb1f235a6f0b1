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
];
