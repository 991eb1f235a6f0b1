/** The settings that the heartbeat's decisions depend on. */
export interface Plan {
  on: boolean;
  /** A setting is wrong, so not even the owner gets a beat: its limits would be a guess. */
  broken?: boolean;
  interval: number;
  /** `heartbeat_min_ms`. */
  minGap?: number | null;
  cron: string | null;
  hours: string | null;
  timezone: string | null;
  /** A day's tokens, and a day's cost. */
  budget: number | null;
  costBudget?: number | null;
  timeout: number;
  skipActive: boolean;
  policy: 'none' | 'new' | 'archive' | 'compact';
  maxCount: number | null;
  maxTokens: number | null;
  /** A number of tokens, or a share of the model's window from 0 to 1. */
  maxContext?: { tokens: number } | { share: number } | null;
}

export const HOURS_PATTERN = /^([01]?\d|2[0-3]):([0-5]\d)\s*[-–]\s*([01]?\d|2[0-3]|24(?=:00)):([0-5]\d)$/;
