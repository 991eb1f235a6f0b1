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

/** A version that was replaced while it was on probation. */
export interface ReplacedVersion {
  /** In base64. */
  content: string;
  /** The stages that it takes, and in which it never succeeded. */
  unproven: string[];
  /** One of its stages was failing, so no rollback goes back to it. */
  wasFailing?: boolean;
  /** The subject of the edit that made it. */
  subject?: string;
}

/** A version on probation. */
export interface Version {
  hash: string;
  /** The subject of the edit that made it. */
  subject?: string;
  /** The last version that was not on probation, in base64. Empty for a file that did not exist. */
  previous: string;
  /** The builtin tools created the file, so going back to `previous` removes it. */
  wasCreated?: boolean;
  /** The versions since `previous`, the newest first. */
  between?: ReplacedVersion[];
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

/**
 * Where a rollback goes: to the version that was seen to handle the failing input, or else to the newest in which the stage
 * has worked or which did not have it. `undone` has the subjects of the edits since that version, the newest first.
 */
export function planRollback(
  version: Version,
  { stage, handledBy }: { stage: string; handledBy?: number },
): { content: string; removes: boolean; undone: string[] } {
  const { previous, wasCreated = false, between = [] } = version;
  const worked = between.findIndex(({ unproven, wasFailing }) => !wasFailing && !unproven.includes(stage));
  const index = handledBy ?? (worked === -1 ? between.length : worked);
  const undone = [version, ...between.slice(0, index)].map(
    ({ subject }) => subject || 'An edit with no recorded reason',
  );
  return { content: between[index]?.content ?? previous, removes: wasCreated && index === between.length, undone };
}
