import { HEARTBEAT_RUN, type RunName } from '../run/run.js';

/** Earlier releases knew no run but the beat, and marked its turns with this flag. */
export interface ForBeat {
  /** @deprecated Use `run`. */
  forBeat?: boolean;
}

/** Reads the run from a session's input or event, in the present form or the earlier one. */
export function runIn({ run, forBeat }: ForBeat & { run?: RunName }): RunName | undefined {
  return run ?? (forBeat ? HEARTBEAT_RUN : undefined);
}

/** Gives a session's context its run in both forms. */
export function belongingTo(run: RunName | undefined): { run: RunName | undefined; forBeat: boolean } {
  return { run, forBeat: run !== undefined };
}
