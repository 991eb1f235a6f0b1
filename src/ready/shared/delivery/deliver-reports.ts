/** What `ntfy` and `webhook` have in common: reports go out in order, in parts, and no part goes out twice. */

import { setTimeout as sleep } from 'node:timers/promises';
import type { Report } from '../../../protocol/shapes.js';
import { oneLine } from '../../../support/strings.js';
import { HttpError, type HttpResponse, request } from '../http.js';
import { HookError } from '../serve-hook.js';
import { Progress, type PythonCopy } from './progress.js';

export interface Part {
  title: string;
  text: string;
  isAlert: boolean;
}

export interface Service {
  name: string;
  url: string;
  /** Cuts a report into the texts of its messages. */
  split(message: string): string[];
  requestFor(part: Part): { headers: Record<string, string>; body: string };
  /** Says whether the service took the message, and how many milliseconds the next request must wait. It throws a refusal. */
  judge(response: HttpResponse): { isTaken: boolean; pause: number };
  pythonCopy: PythonCopy;
}

/** A run ends within the default `hook_timeout` of 30 s, and the next run goes on from there. */
const LAST_REQUEST_AT = 23_000;
const LAST_ANSWER_AT = 28_000;
const REQUEST_TIMEOUT = 15_000;
const MOST_ANSWER_BYTES = 1_000_000;
const LONGEST_JOB_NAME = 60;

/** Sends what is left of the reports, or throws a `HookError` that says why not. */
export async function deliverReports(hook: string, service: Service, reports: Report[]): Promise<undefined> {
  const started = Date.now();
  const progress = new Progress(hook, service.pythonCopy);
  for (const report of reports) {
    const parts = partsOf(report, service.split(progress.textOf(report)));
    for (const part of parts.slice(progress.partsSent(report))) {
      for (let isTaken = false; !isTaken; ) {
        if (Math.max(progress.notBefore, Date.now()) > started + LAST_REQUEST_AT)
          throw new HookError(`${service.name} limits the rate of messages or is slow, so the rest follows later.`);
        await sleepUntil(progress.notBefore);
        const verdict = service.judge(await post(service, part, started + LAST_ANSWER_AT - Date.now()));
        progress.note(report, verdict);
        isTaken = verdict.isTaken;
      }
    }
  }
  // Waiting out the last pause keeps the next run within the rate, and leaves nothing to store.
  if (progress.notBefore < started + LAST_REQUEST_AT) await sleepUntil(progress.notBefore);
  progress.forget(reports);
}

function partsOf({ kind, job, heartbeat }: Report, texts: string[]): Part[] {
  const source = job ? oneLine(job, LONGEST_JOB_NAME) : heartbeat && 'heartbeat';
  const title = source ? `evolve: ${source}` : `evolve ${kind}`;
  return texts.map((text, index) => ({
    title: texts.length > 1 ? `${title} (${index + 1}/${texts.length})` : title,
    text,
    isAlert: kind === 'alert',
  }));
}

async function post(service: Service, part: Part, timeLeft: number): Promise<HttpResponse> {
  const limits = { timeout: Math.min(REQUEST_TIMEOUT, timeLeft), mostBytes: MOST_ANSWER_BYTES };
  try {
    return await request(service.url, { method: 'POST', ...service.requestFor(part), ...limits });
  } catch (error) {
    if (error instanceof HttpError) throw new HookError(`${service.name} could not be reached: ${error.message}.`);
    throw error;
  }
}

async function sleepUntil(time: number): Promise<void> {
  while (Date.now() < time) await sleep(time - Date.now());
}
