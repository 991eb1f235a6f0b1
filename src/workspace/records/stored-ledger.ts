import { EMPTY_LEDGER, type Ledger } from '../../machines/heartbeat/ledger.js';
import type { State } from './state.js';

/** Reads the heartbeat's ledger out of the state file. A file from another plugin has the protocol's keys and no `evolve`. */
export function toLedger({ heartbeat_session, heartbeat_count, heartbeat_time, evolve }: State): Ledger {
  const lastBeat = heartbeat_time ? new Date(heartbeat_time).getTime() : null;
  const { version: _, ...own } = evolve ?? { version: 1, waitFrom: null };
  const ledger = { ...EMPTY_LEDGER, ...own, session: heartbeat_session ?? null, count: heartbeat_count ?? 0, lastBeat };
  return { ...ledger, waitFrom: ledger.waitFrom ?? lastBeat };
}

export function toState({ session, count, lastBeat, ...own }: Ledger): State {
  return {
    heartbeat_session: session ?? undefined,
    heartbeat_count: count,
    heartbeat_time: lastBeat === null ? undefined : new Date(lastBeat).toISOString(),
    evolve: { version: 1, ...own },
  };
}
