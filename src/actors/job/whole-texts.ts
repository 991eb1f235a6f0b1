/** A job's record is read each minute, so it holds only the ends of a very long result. The whole is in a file of its own. */

import type { JobWork } from '../../machines/job/setup.js';
import { missedResults, type WatchResult } from '../../machines/job/watch.js';
import { hashOf } from '../../support/files.js';
import { cutMiddle } from '../../support/strings.js';
import type { Workspace } from '../../workspace/workspace.js';

const LONGEST_IN_A_RECORD = 200_000;

/** Gives the result as the job's record holds it. The texts that the record no longer names are dropped. */
export async function keepWhole(
  workspace: Workspace,
  { job, record }: JobWork,
  result: WatchResult,
): Promise<WatchResult> {
  const isLong = result.text.length > LONGEST_IN_A_RECORD && !result.isFailure;
  const needed = [record.watch?.known, ...missedResults(record.watch), result].map((each) => each?.digest);
  await workspace.watchedTexts.at(job.name).update((stored) => {
    if (!stored && !isLong) return undefined;
    const texts = { ...stored?.texts, ...(isLong && { [result.digest]: result.text }) };
    return { texts: Object.fromEntries(Object.entries(texts).filter(([digest]) => needed.includes(digest))) };
  });
  return { ...result, text: cutMiddle(result.text, LONGEST_IN_A_RECORD) };
}

/** Gives the work with the whole text of each result, or with none of them if one has not been kept. */
export function withWholeTexts(workspace: Workspace, work: JobWork): JobWork {
  const { job, record, seen } = work;
  if (!record.watch || !seen) return work;
  const { known, missed, alsoMissed } = record.watch;
  const texts = workspace.watchedTexts.at(job.name).read()?.texts ?? {};
  // Against a text that lacks its middle, all of the other's middle would look new.
  if ([known, ...missedResults(record.watch), seen].some((result) => result && isCut(result) && !texts[result.digest]))
    return work;
  const whole = (result: WatchResult): WatchResult => ({ ...result, text: texts[result.digest] ?? result.text });
  const watch = {
    ...record.watch,
    known: known && whole(known),
    missed: missed && whole(missed),
    alsoMissed: alsoMissed?.map(whole),
  };
  return { ...work, record: { ...record, watch }, seen: whole(seen) };
}

/** Whether the text lacks its middle. A failure's text is never compared, so it does not count. */
export function isCut({ text, digest, isFailure }: WatchResult): boolean {
  return !isFailure && text.length > LONGEST_IN_A_RECORD && hashOf(Buffer.from(text)) !== digest;
}
