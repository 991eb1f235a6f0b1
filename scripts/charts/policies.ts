import type { Plan } from '../../src/machines/heartbeat/plan.js';
import { type SimulatedAttempt, simulate } from '../../src/simulation/simulate.js';
import { toPlan } from '../../src/workspace/plan.js';
import { settingsSchema } from '../../src/workspace/settings-schema.js';
import { table } from './table.js';

const POLICIES: Record<Plan['policy'], string[]> = {
  none: ['nothing happens', 'it goes on growing', 'everything, until opencode compacts a full context by itself'],
  new: ['a new session starts', 'it stays in the session list', 'only what hooks put in the prompt'],
  archive: [
    'a new session starts',
    'it is archived ([where the host can](../hosts.md))',
    'only what hooks put in the prompt',
  ],
  compact: ['the model summarises the session, which costs tokens', 'it goes on', 'the summary'],
};

const SETTINGS = {
  heartbeat_ms: 3_600_000,
  heartbeat_cleanup_count: 3,
  heartbeat_cleanup_tokens: 10_000,
  timezone: 'UTC',
};
const TOKENS = [2000, 2000, 2000, 6000, 5000, 2000, 2000];
const SUMMARY_TOKENS = 1500;

/** How each cleanup policy goes, by running the real machine on a simulated clock. */
export async function policySections(): Promise<string> {
  const sections = [
    '## Choosing a cleanup policy',
    `Before each beat, the beats and the tokens since the last cleanup are held against \`heartbeat_cleanup_count\` and
\`heartbeat_cleanup_tokens\`. The first threshold that is reached sets off \`heartbeat_cleanup\`.`,
    table(
      ['policy', 'at the threshold', 'the old session', 'the agent remembers'],
      Object.entries(POLICIES).map(([policy, cells]) => [`\`${policy}\``, ...cells]),
    ),
    `The timelines below come from running this machine with an hourly beat and thresholds of
${SETTINGS.heartbeat_cleanup_count} beats and ${SETTINGS.heartbeat_cleanup_tokens} tokens. The tokens of each beat, and ${SUMMARY_TOKENS} for a summary, are assumed.`,
  ];
  for (const policy of Object.keys(POLICIES)) sections.push(`### \`${policy}\``, ...describe(await run(policy)));
  let failures = 1;
  sections.push(
    '### When a cleanup fails',
    'The counters stay, the beat goes on in the old session, and the next beat tries again. Here the first `compact` fails.',
    ...describe(await run('compact', () => failures-- > 0)),
  );
  return sections.join('\n\n');
}

function run(policy: string, cleanupFails?: () => boolean): Promise<SimulatedAttempt[]> {
  const plan = toPlan({
    settings: settingsSchema.parse({ ...SETTINGS, heartbeat_cleanup: policy }),
    heartbeatSafe: true,
  });
  const tokens = [...TOKENS];
  const beat = () => ({ tokens: tokens.shift() ?? 0, duration: 0 });
  return simulate({
    plan,
    start: 0,
    duration: TOKENS.length * plan.interval,
    beat,
    summaryTokens: SUMMARY_TOKENS,
    cleanupFails,
  });
}

function describe(attempts: SimulatedAttempt[]): string[] {
  const path = attempts[SETTINGS.heartbeat_cleanup_count]?.states ?? [];
  const rows = attempts.map(({ time, cleanup = '', session, tokens = 0, sinceCleanup }, index) => [
    index + 1,
    new Date(time).toISOString().slice(11, 16),
    cleanup && `**${cleanup}**`,
    session ?? '',
    tokens,
    `${sinceCleanup.beats} / ${sinceCleanup.tokens}`,
  ]);
  return [
    `At the threshold: ${path.map((state) => `\`${state}\``).join(' → ')}`,
    table(['beat', 'time', 'cleanup first', 'session', 'tokens spent', 'beats / tokens since cleanup'], rows),
  ];
}
