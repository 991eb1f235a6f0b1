/** A guard is a hook whose `tool_before` must hold: a call that it has not approved is denied. */

import { isDeepStrictEqual } from 'node:util';
import type { HookRun } from './running/run-hook.js';

/** Why a guard's run is no decision about the call. */
export function guardFault({ file, outcome, failure, result, calledAs = 'tool_before' }: HookRun): string | undefined {
  if (outcome === 'aborted') return `hooks/${file} was aborted`;
  if (outcome === 'unhandled') return `hooks/${file} does not handle tool_before`;
  return failure ?? (result.error && `hooks/${file} answered ${calledAs} with an error: ${result.error}`);
}

interface GuardedCall<Guard> {
  guards: Guard[];
  /** Why each guard that can't be asked is broken. */
  faults: string[];
  /** Runs one guard on the arguments as they are now, and gives those too. */
  ask(guard: Guard): Promise<{ run: HookRun; args: unknown }>;
}

/**
 * Asks the guards until each has approved the final arguments or one has denied the call, and gives the faults.
 * A guard that replaces the arguments has the earlier ones asked once more.
 */
export async function askGuards<Guard>({ guards, faults, ask }: GuardedCall<Guard>): Promise<string[]> {
  const found = [...faults];
  const approved = new Map<Guard, unknown>();
  let final: unknown;
  let isDenied = false;
  const isWaiting = (guard: Guard): boolean => !approved.has(guard) || !isDeepStrictEqual(approved.get(guard), final);
  for (const guard of [...guards, ...guards]) {
    if (!isWaiting(guard) || (isDenied && approved.has(guard))) continue;
    const { run, args } = await ask(guard);
    const fault = guardFault(run);
    if (fault) found.push(fault);
    isDenied ||= Boolean(run.result.deny);
    final = run.result.args ?? args;
    approved.set(guard, final);
  }
  if (!isDenied && guards.some(isWaiting)) found.push("the guards keep replacing each other's arguments");
  return [...new Set(found)];
}

/** The denial that stands in for broken guards. An agent that only has hooks by a grant has no tools to repair them. */
export function denialFor(faults: string[], { canRepair }: { canRepair: boolean }): string {
  const advice = canRepair
    ? 'The evolve_hook_ tools and evolve_revert still work.'
    : 'Tell the user to run `opencode-evolve doctor`.';
  return `a guard is broken: ${faults.join('\n')}\nCalls are denied until it is repaired. ${advice}`;
}
