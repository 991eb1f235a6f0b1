import type { Plan } from '../../machines/heartbeat/plan.js';
import type { SettingsReading } from './read-settings.js';

export function toPlan({ settings, heartbeatSafe }: Omit<SettingsReading, 'problems'>): Plan {
  return {
    on: heartbeatSafe && settings.heartbeat_ms > 0,
    broken: !heartbeatSafe,
    interval: settings.heartbeat_ms,
    minGap: settings.heartbeat_min_ms,
    cron: settings.heartbeat_cron,
    hours: settings.heartbeat_hours,
    timezone: settings.timezone,
    budget: settings.heartbeat_daily_tokens,
    costBudget: settings.heartbeat_daily_cost,
    timeout: settings.heartbeat_timeout,
    skipActive: settings.heartbeat_skip_active,
    policy: settings.heartbeat_cleanup,
    maxCount: settings.heartbeat_cleanup_count,
    maxTokens: settings.heartbeat_cleanup_tokens,
    maxContext: toMaxContext(settings.heartbeat_cleanup_context),
  };
}

function toMaxContext(size: number | string | null): Plan['maxContext'] {
  if (size === null) return null;
  return typeof size === 'number' ? { tokens: size } : { share: Number.parseFloat(size) / 100 };
}
