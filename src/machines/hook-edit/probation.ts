const DAY = 24 * 60 * 60 * 1000;

export const PROBATION_PERIOD = DAY;
/** Long enough for a stage that runs once a week to fail three times. */
export const OVERTIME = 21 * DAY;
export const STRIKES = 3;

/** How a hook has fared since its edit. For a prompt, a "stage" is one stage of one hook. */
export interface Probation {
  /** When its first day ends, in milliseconds since 1970. */
  until: number;
  /** Failures in a row of each stage that has never succeeded. */
  strikes: Record<string, number>;
  /** The stages that have succeeded. */
  proven: string[];
  /** The stages that are known to be in use, however rarely. */
  awaited?: string[];
}

/** A version on probation. */
export interface Version {
  hash: string;
  /** The version to go back to, in base64. Empty for a hook that did not exist. */
  previous: string;
  /** The versions since `previous` that were replaced while on probation, the newest first. */
  between?: Array<{ content: string; unproven: string[] }>;
  /** The session that made the edit. */
  session: string;
}

/** Whether no stage is failing, and each stage that is in use has worked. */
export function isSettled({ strikes, proven, awaited = [] }: Probation): boolean {
  return [...Object.keys(strikes), ...awaited].every((stage) => proven.includes(stage));
}

export function endOf(probation: Probation): number {
  return probation.until + (isSettled(probation) ? 0 : OVERTIME);
}

/** The newest earlier version in which `stage` has worked, or which did not have that stage. */
export function lastThatWorked({ previous, between = [] }: Version, stage: string): string {
  return between.find(({ unproven }) => !unproven.includes(stage))?.content ?? previous;
}
