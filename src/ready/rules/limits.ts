const KiB = 1024;

/** `docs/rules.md` states these for users. */
export const ruleLimits = {
  rulesInFolder: 500,
  file: 64 * KiB,
  /** The characters of a sentence, a pattern or a check. */
  characters: 500,
  /** The patterns or examples under one key, and the globs that one pair of braces may stand for. */
  values: 100,
  /** The characters that the sentences add to the system prompt. */
  prompt: 4000,
  matchingMilliseconds: 1000,
  /** How many calls a new rule is tried on, and how much is kept of each and of all. */
  pastCalls: 1000,
  pastCall: 16 * KiB,
  pastFile: 1024 * KiB,
  /** The entries that each folder of the store keeps, such as projects or sessions. */
  projects: 100,
  storedFiles: 2000,
  /** How long a call that the owner has let through may take to come. */
  passMilliseconds: 60 * 60_000,
  /** All checks of a turn share this, which leaves a minute of the hook's own time. */
  checksMilliseconds: 9 * 60_000,
  checkOutput: 3000,
  checkRetries: 3,
  watchedFiles: 100_000,
} as const;
