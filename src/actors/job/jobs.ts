import { join } from 'node:path';
import type { ActorRefFrom } from 'xstate';
import type { Job } from '../../machines/job/job.js';
import type { jobMachine } from '../../machines/job/job-machine.js';
import type { JobRecord, StoredJob } from '../../machines/job/record.js';
import type { JobEvent } from '../../machines/job/setup.js';
import { jobOfRun, type RunName, runOfJob } from '../../machines/run/run.js';
import { POLL_EVERY } from '../../support/actors.js';
import { statOf } from '../../support/files.js';
import type { JobList } from '../../workspace/jobs/job-files.js';
import type { Workspace } from '../../workspace/workspace.js';
import type { BaseServices } from '../base-services.js';
import type { RunQueue } from '../run/run-queue.js';

/** Keeps one chart running for each job's file, and tells each of what has changed for it. */
export class Jobs {
  /** The jobs that have a chart, each with its definition as that chart has been told it. */
  readonly #started = new Map<string, string>();
  #list: JobList = { jobs: [], problems: [] };
  /** The records that had no file at the last look. An editor's save can hide a file for a moment. */
  #orphans: string[] = [];

  constructor(private readonly services: BaseServices) {}

  /** Follows the files, the settings and the steering, until the function that this gives is called. */
  keep(queue: RunQueue): () => void {
    const { children, workspace, background } = this.services;
    let isStopped = false;
    let seen: unknown[] = [];
    const look = async (): Promise<void> => {
      const before = this.#list;
      const list = await workspace.jobs.list();
      if (isStopped) return;
      this.#list = list;
      if (list !== before) this.tellProblems(before, list);
      this.startCharts(list, queue);
      await this.removeOrphans(list);
      if (this.#started.size === 0) return;
      const now = [workspace.settingsReading(), workspace.steering.signature()];
      if (now.some((each, index) => each !== seen[index]))
        for (const name of this.#started.keys()) this.send(name, { type: 'steering.changed' });
      seen = now;
    };
    const follow = (): void => void background.track('follow the jobs', look());
    const timer = setInterval(follow, POLL_EVERY).unref();
    follow();
    return () => {
      isStopped = true;
      clearInterval(timer);
      this.#started.clear();
      children.tellRoot({ type: 'jobs.stop' });
    };
  }

  send(name: string, event: JobEvent): void {
    this.services.children.find<ActorRefFrom<typeof jobMachine>>(runOfJob(name))?.send(event);
  }

  /** Tells a job's chart of a permission that its run was refused. A beat has no such chart, and is left out. */
  noteRefusal(run: RunName, rule: string): void {
    const name = jobOfRun(run);
    if (name !== undefined) this.send(name, { type: 'permission.refused', rule });
  }

  /** Lets go of a chart that has found its job gone. */
  dismiss(name: string): void {
    this.#started.delete(name);
    this.services.children.tellRoot({ type: 'child.ended', id: runOfJob(name) });
  }

  /** The jobs as of the last look, in the process that runs them. */
  get listed(): Job[] {
    return this.#list.jobs;
  }

  find(name: string | undefined): Job | undefined {
    return this.listed.find((job) => job.name === name);
  }

  private startCharts({ jobs }: JobList, queue: RunQueue): void {
    const wanted = new Map(jobs.map((job) => [job.name, JSON.stringify(job)]));
    for (const name of new Set([...wanted.keys(), ...this.#started.keys()])) {
      const [before, now = ''] = [this.#started.get(name), wanted.get(name)];
      if (before === now) continue;
      this.#started.set(name, now);
      if (before === undefined) this.services.children.tellRoot({ type: 'job.start', name });
      else this.send(name, { type: 'job.changed', duringRun: queue.wasBusyAt(this.changedAt(name)) });
    }
  }

  private changedAt(name: string): number {
    const { workspace } = this.services;
    const path = workspace.orElse('list the jobs', () => workspace.jobs.pathOf(name), 'jobs');
    return statOf(join(workspace.root, path))?.ctimeMs ?? Date.now();
  }

  private tellProblems(before: JobList, { problems }: JobList): void {
    const { log } = this.services.workspace;
    for (const { name } of before.problems)
      if (!problems.some((problem) => problem.name === name)) log.clear(`job file ${name}`);
    for (const { name, message } of problems) log.alert(message, { topic: `job file ${name}`, instance: message });
  }

  /** A new job with the name of a deleted one must not take over its times and its watch. */
  private async removeOrphans({ jobs, problems }: JobList): Promise<void> {
    const { jobRecords, watchedTexts, settings } = this.services.workspace;
    if (!settings.jobs || problems.some(({ name }) => name === '')) return;
    const names = new Set([...[...jobs, ...problems].map(({ name }) => name), ...this.#started.keys()]);
    const before = this.#orphans;
    this.#orphans = jobRecords.keys().filter((name) => !names.has(name));
    await Promise.all(
      this.#orphans
        .filter((name) => before.includes(name))
        .flatMap((name) => [watchedTexts.at(name).remove(), jobRecords.at(name).remove()]),
    );
  }
}

export function readJobRecord(workspace: Workspace, { name }: Job): JobRecord | undefined {
  return workspace.orElse("read a job's record", () => workspace.jobRecords.at(name).read(), undefined);
}

export function withRecords(workspace: Workspace, jobs: Job[]): StoredJob[] {
  return jobs.map((job) => ({ job, record: readJobRecord(workspace, job) }));
}
