import type { Steering } from '../../machines/heartbeat/steering.js';
import { hashOf } from '../../support/files.js';

// `opencode-evolve beat --job` asks through the same steering as `beat` does. The id of its request says which job is meant.

const FOR_A_JOB = 'job-';

/** A job's name may hold any character, and a request's id becomes a filename, so the id has a hash of the name. */
export function requestPrefixOf(job: string): string {
  return `${FOR_A_JOB}${hashOf(Buffer.from(job)).slice(0, 16)}-`;
}

/** Gives those of the steering's requests that are for this job, or with no job those that are for a beat. */
export function requestsFor(job: string | undefined, { requests = [] }: Steering): string[] {
  return requests.filter((id) => (job === undefined ? !id.startsWith(FOR_A_JOB) : id.startsWith(requestPrefixOf(job))));
}
