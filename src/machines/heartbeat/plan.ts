/** The settings that the heartbeat's decisions depend on. */
export interface Plan {
  on: boolean;
  /** A setting is wrong. Even a beat that the owner asks for is refused then, since its limits would be a guess. */
  broken?: boolean;
  interval: number;
  /** The shortest time between beats that the agent may ask for: the setting `heartbeat_min_ms`. */
  minGap?: number | null;
  cron: string | null;
  hours: string | null;
  timezone: string | null;
  /** `budget` is the tokens that may be spent in a day, and `costBudget` the money. */
  budget: number | null;
  costBudget?: number | null;
  timeout: number;
  skipActive: boolean;
  policy: 'none' | 'new' | 'archive' | 'compact';
  maxCount: number | null;
  maxTokens: number | null;
  /**
   * The size of a request that calls for a cleanup: a number of tokens, or a share of the model's window from 0 to 1.
   */
  maxContext?: { tokens: number } | { share: number } | null;
}

export const HOURS_PATTERN = /^([01]?\d|2[0-3]):([0-5]\d)\s*[-–]\s*([01]?\d|2[0-3]|24(?=:00)):([0-5]\d)$/;
