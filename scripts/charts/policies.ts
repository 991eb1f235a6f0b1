import { EMPTY_LEDGER } from '../../src/machines/heartbeat/ledger.js';
import type { Plan } from '../../src/machines/heartbeat/plan.js';
import { figure } from '../../src/simulation/assumptions.js';
import { compare } from '../../src/simulation/compare.js';
import { type Forecast, forecast, type Question } from '../../src/simulation/forecast.js';
import { NO_HISTORY, sum } from '../../src/simulation/history.js';
import { plot } from '../../src/simulation/plot.js';
import { ASSUMED, growthOf } from '../../src/simulation/profile.js';
import { withProvider } from '../../src/simulation/provider.js';
import { writeDuration } from '../../src/support/spellings/duration.js';
import { toPlan } from '../../src/workspace/settings/plan.js';
import { settingsSchema } from '../../src/workspace/settings/settings-schema.js';
import { table } from './table.js';

const DAYS = 7;
const SETTINGS = { heartbeat_ms: '30m', heartbeat_cleanup_context: '40k', timezone: 'UTC' };
const LOW_THRESHOLD = '25k';
const PRICE = { input: 3, output: 15, cached: 0.3 };
const SHORT_CACHE = 5 * 60_000;
const LONG_CACHE = 60 * 60_000;

const CHOICES = [
  [
    '`new`',
    'each beat stands alone, or the agent keeps what matters in files. It is the cheapest',
    'only what hooks put in the prompt',
    'stays in the list',
  ],
  [
    '`archive`',
    'the same, and you want a short session list',
    'only what hooks put in the prompt',
    'is archived, [where the host can](../hosts.md)',
  ],
  ['`compact`', 'a beat builds on earlier ones', 'a summary, and the last messages', 'goes on'],
  [
    '`none`',
    'beats are few, and every word counts. It is the default, and as a rule the dearest',
    'everything, until opencode compacts a full window',
    'goes on',
  ],
];

/** The page on the cleanup policies and its picture, by file name. They come from the real machine and the forecast's model. */
export async function policyFiles(): Promise<Record<string, string>> {
  const [uncached, cold, warm] = [
    await compare(week(0)),
    await compare(week(SHORT_CACHE)),
    await compare(week(LONG_CACHE)),
  ];
  const often = await forecast(
    week(LONG_CACHE, { heartbeat_cleanup: 'compact', heartbeat_cleanup_context: LOW_THRESHOLD }),
  );
  return {
    'cleanup-policies.md': page(uncached, cold, warm, often),
    'cleanup-policies.svg': plot(uncached, {
      ', with no cache': uncached,
      ', with a warm cache (note the scale)': warm,
    }),
  };
}

function week(cache: number, settings = {}): Question {
  const question = {
    plan: toPlan({ settings: settingsSchema.parse({ ...SETTINGS, ...settings }), heartbeatSafe: true }),
    ledger: EMPTY_LEDGER,
    profile: ASSUMED,
    history: NO_HISTORY,
    start: 0,
    duration: DAYS * 86_400_000,
    beatDuration: 0,
  };
  return withProvider(question, { price: PRICE, cache });
}

const costOf = ({ totals }: Forecast): number => totals.cost ?? 0;
const dollars = (each: Forecast): string => `$${costOf(each).toFixed(0)}`;
const readsOf = ({ attempts }: Forecast): number =>
  sum(attempts, ({ usage }) => (usage?.cacheRead ?? 0) + (usage?.summary?.cacheRead ?? 0));

function under(policy: Plan['policy'], forecasts: Forecast[]): Forecast {
  const found = forecasts.find(({ totals }) => totals.policy === policy);
  if (!found) throw new Error(`There is no forecast for ${policy}.`);
  return found;
}

/** The price of a million cache reads below which `none` is the cheaper of the two. */
function breakEven(none: Forecast, other: Forecast): number {
  return PRICE.cached - (1e6 * (costOf(none) - costOf(other))) / (readsOf(none) - readsOf(other));
}

/** The sentences hold only for some figures, so a change of the model that outdates one of them is an error. */
function advice(uncached: Forecast[], cold: Forecast[], warm: Forecast[], often: Forecast): string {
  const [none, fresh, compact] = [under('none', warm), under('new', warm), under('compact', warm)];
  const isInOrder = (all: Forecast[]): boolean =>
    costOf(under('new', all)) < costOf(under('compact', all)) &&
    costOf(under('compact', all)) < costOf(under('none', all));
  const holds =
    [uncached, cold, warm].every(isInOrder) &&
    costOf(none) < costOf(under('new', cold)) &&
    none.totals.tokens < compact.totals.tokens &&
    breakEven(none, compact) > 0;
  if (!holds) throw new Error('The advice on the page of the cleanup policies no longer fits its figures.');
  const cents = (other: Forecast): string => `$${breakEven(none, other).toFixed(2)}`;
  return `Here the order is the same in each column. But the advice changes when the cache is warm:

- **The pace matters more than the policy.** \`none\` with a warm cache costs less than \`new\` with a cold one, and \`new\` then saves only $${(costOf(none) - costOf(fresh)).toFixed(0)} a week.
- **\`compact\` can be the dearest,** since each summary discards what is cached. That happens when a million reads cost under ${cents(compact)}, or under ${cents(often)} with a cleanup at ${LOW_THRESHOLD}.
- **\`heartbeat_daily_tokens\` counts no reads,** so \`compact\` uses more of it than \`none\`: ${figure(compact.totals.tokens)} tokens a week against ${figure(none.totals.tokens)}.`;
}

function page(uncached: Forecast[], cold: Forecast[], warm: Forecast[], often: Forecast): string {
  const rows = uncached.map(({ totals: { policy, largestContext, cleanups } }) => [
    `\`${policy}\``,
    ...[uncached, cold, warm].map((all) => dollars(under(policy, all))),
    figure(largestContext ?? 0),
    cleanups,
  ]);
  return `<!-- Generated by \`npm run diagrams\`. Do not edit. -->

# Cleanup policies

![Context size over a week of beats under each of the four policies, and the total cost with no cache and with a warm one](cleanup-policies.svg)

Each request bills the session's whole history again, so a beat costs more the longer its session has run. A cleanup
starts it small again. A provider's cache makes the history cheap to send: it is *warm* if it lasts from one beat to the
next, and *cold* if it helps only within a beat.

${table(['policy', 'no cache', `cold (lasts ${writeDuration(SHORT_CACHE)})`, `warm (lasts ${writeDuration(LONG_CACHE)})`, 'largest context', 'cleanups'], rows)}

That is ${DAYS} days of a beat every ${SETTINGS.heartbeat_ms} on opencode ${ASSUMED.major}, with a cleanup at ${SETTINGS.heartbeat_cleanup_context} tokens and no budget. The figures are assumed: a
fixed part of ${figure(ASSUMED.fixed)} tokens, ${ASSUMED.responses} requests and ${growthOf(ASSUMED)} more tokens a beat, and for a million tokens $${PRICE.input} in, $${PRICE.output} out and $${PRICE.cached.toFixed(2)}
from the cache. Under \`none\`, opencode itself compacts at ${figure(ASSUMED.compactsAt)}. For your own beats, run
[\`opencode-evolve simulate --compare --price ${Object.values(PRICE).join(',')} --cache ${writeDuration(LONG_CACHE)}\`](../forecast.md).

${advice(uncached, cold, warm, often)}

## Which to choose

${table(['policy', 'choose it when', 'the agent remembers', 'the old session'], CHOICES)}

\`\`\`jsonc
// Beats that stand alone. Write "archive" to hide the old sessions.
"heartbeat_cleanup": "new",
"heartbeat_cleanup_count": 6
\`\`\`

\`\`\`jsonc
// One running thread, at a bounded cost for each beat.
"heartbeat_cleanup": "compact",
"heartbeat_cleanup_context": "40k"
\`\`\`

\`\`\`jsonc
// Keep everything, and let a budget set the limit.
"heartbeat_cleanup": "none",
"heartbeat_daily_cost": "$2"
\`\`\`

## When a cleanup comes

The thresholds are checked before each beat, and the first that is reached sets off the policy. With none set, no policy
does anything.

${table(
  ['setting', 'is held against'],
  [
    ['`heartbeat_cleanup_context`', 'the size of the last request, in tokens or as a share of the window (`"60%"`)'],
    ['`heartbeat_cleanup_count`', 'the beats since the last cleanup'],
    ['`heartbeat_cleanup_tokens`', 'the sum of the tokens billed since the last cleanup'],
  ],
)}

Under \`compact\`, opencode keeps up to 15,000 tokens of recent messages beside the summary. Set
\`heartbeat_cleanup_context\` well above that and the fixed part together, or most beats will pay for a summary.

If a cleanup fails, the counters stay, the beat goes on in the old session, and the next beat tries again.
`;
}
