/** One beat that the agent has asked for. */
export interface Wake {
  id: string;
  at: number;
  note: string;
}

/** How the owner and the agent steer the heartbeat, beside the settings. Times are in milliseconds. */
export interface Steering {
  /** The owner's pause. With no `until`, it lasts until `resume`. With a `reason`, a damaged file has caused it. */
  pause?: { until?: number; reason?: string };
  /** The interval that the agent has set, in place of the settings' interval or cron. */
  every?: number;
  /** The agent has turned the regular beats off. Its wakes still come. */
  off?: boolean;
  wakes?: Wake[];
  /** An id for each `opencode-evolve beat` that is waiting. */
  requests?: string[];
}

/** The wakes and the `beat` commands that one attempt answers. */
export type BeatCauses = Required<Pick<Steering, 'wakes' | 'requests'>>;

export const NO_CAUSES: BeatCauses = { wakes: [], requests: [] };

export function isPaused({ pause }: Steering, now: number): boolean {
  return pause !== undefined && now < (pause.until ?? Infinity);
}

export function causesAt({ wakes = [], requests = [] }: Steering, now: number): BeatCauses {
  return { wakes: wakes.filter(({ at }) => at <= now), requests };
}

export function idsOf({ wakes = [], requests = [] }: Steering): string[] {
  return [...wakes.map(({ id }) => id), ...requests];
}

export function without(steering: Steering, ids: string[]): Steering {
  return {
    ...steering,
    wakes: steering.wakes?.filter(({ id }) => !ids.includes(id)),
    requests: steering.requests?.filter((id) => !ids.includes(id)),
  };
}
