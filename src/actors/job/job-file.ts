import type { Job } from '../../machines/job/job.js';
import { currentRecord, type JobRecord } from '../../machines/job/record.js';
import type { JobFacts } from '../../machines/job/setup.js';
import { obstacleTo } from '../../machines/job/waiting.js';
import { budgetNow } from '../run/budget.js';
import type { Services } from '../services.js';
import { requestsFor } from './requests.js';

/** Reads the clock, the job's file, the budget and the steering. */
export async function lookAtJob(services: Services, name: string, record: JobRecord | undefined): Promise<JobFacts> {
  const job = (await findJob(services, name)) ?? null;
  const budget = budgetNow(services);
  const { now, plan } = budget;
  const steering = services.workspace.steering.read();
  return {
    ...(job && obstacleTo(job, currentRecord(job, record, now), budget)),
    now,
    job,
    timezone: plan.timezone,
    timeout: job?.timeout ?? plan.timeout,
    pause: steering.pause,
    requests: requestsFor(name, steering),
  };
}

/** Deletes the file of a one-time job that is done, unless it has been given another time meanwhile. */
export async function removeFinishedJob(services: Services, { name, when }: Job): Promise<void> {
  const { workspace } = services;
  const turn = await workspace.repository.takeTurn();
  try {
    // The file is committed first, so that git still has it afterwards.
    await turn.catchUp();
    if ((await findJob(services, name))?.when !== when) return;
    await workspace.orAfterFailure(`remove the job ${name}`, workspace.jobs.remove(name), false);
    await turn.commit(`Remove the job ${name}, which is done`);
  } finally {
    await turn.release();
  }
}

async function findJob({ workspace }: Services, name: string): Promise<Job | undefined> {
  return (await workspace.jobs.list()).jobs.find((job) => job.name === name);
}
