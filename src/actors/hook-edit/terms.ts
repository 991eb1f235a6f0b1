import { basename } from 'node:path';
import type { Stage } from '../../hooks/protocol.js';
import { type Registration, toRegistration } from '../../hooks/registration.js';
import { type HookCall, type HookRun, runHook } from '../../hooks/run-hook.js';
import type { Terms } from '../../machines/hook-edit/edit.js';

/** The stages that only answer a question. The others act on the world, so a hook must opt in. */
const REHEARSED: Stage[] = ['mutate_request', 'compacting', 'format_notification', 'tool_before'];

/** Where hooks are tried, and for how long each may run. */
export type Place = Pick<HookCall, 'root' | 'prompts' | 'timeout' | 'signal'>;

export function termsOf({ test, rehearse }: Pick<Registration, 'test' | 'rehearse'>): Required<Terms> {
  return {
    test: test || null,
    rehearse: (rehearse ?? REHEARSED).filter((stage) => stage !== 'discover'),
    isAdvisory: !test && !rehearse?.length,
  };
}

/** How a candidate would loosen the terms on which it is installed. */
export function loosening({ test, rehearse = [], isAdvisory }: Terms, next: Required<Terms>): string | undefined {
  if (isAdvisory) return undefined;
  if (test && next.test !== test) return `The candidate must keep "test": "${test}" in its answer to discover.`;
  if (next.isAdvisory || rehearse.some((stage) => !next.rehearse.includes(stage)))
    return `An edit can't narrow "rehearse" in the answer to discover. It must list at least ${JSON.stringify(rehearse)}.`;
  return undefined;
}

/** `registration` is left out if it failed, or answered with nothing but an error. */
export async function discoverIn(place: Place, file: string): Promise<{ run: HookRun; registration?: Registration }> {
  const run = await runHook({ ...place, file: basename(file), stage: 'discover', fields: {} });
  place.signal?.throwIfAborted();
  return { run, registration: troubleOf(run) ? undefined : toRegistration(run.file, run.result) };
}

/** Why a run did not do its job. A tool may answer with an error, but for any other stage that alone is no answer. */
export function troubleOf({ file, stage, failure, result }: HookRun): string | undefined {
  const onlyError = stage !== 'execute_tool' && Object.keys(result).join() === 'error';
  return onlyError ? `hooks/${file} failed at ${stage}: ${result.error}` : failure;
}

export const hasTimedOut = (failure = ''): boolean => /^[^\n]* failed at \w+: it timed out \(/.test(failure);
