import { asText, type Result, systemText } from '../../../hooks/answers/result.js';
import type { HookRun } from '../../../hooks/running/run-hook.js';
import { cutMiddle, oneLine } from '../../../support/strings.js';
import { diffOf } from '../../../workspace/editable/text-diff.js';
import type { ReplayInput } from './replay.js';

const MOST_CHANGES = 8;
const LONGEST_CHANGE = 2500;

/** One input, and what each version made of it. */
export interface Comparison {
  input: ReplayInput;
  before: HookRun;
  after: HookRun;
}

/** Words each way in which the results differ, once. Changes in what is denied come first. */
export async function describeChanges(comparisons: Comparison[]): Promise<string[]> {
  const found = new Map<string, { first: string; others: number }>();
  const isAboutDenial = ({ before, after }: Comparison): number => Number(!before.result.deny !== !after.result.deny);
  for (const comparison of comparisons.toSorted((a, b) => isAboutDenial(b) - isAboutDenial(a))) {
    for (const change of await changesIn(comparison)) {
      const key = `${comparison.input.hook.file} ${comparison.input.stage} ${isAboutDenial(comparison) ? nameOf(comparison.input) : ''} ${change}`;
      const known = found.get(key);
      if (known) known.others++;
      else found.set(key, { first: `${nameOf(comparison.input)}\0${change}`, others: 0 });
    }
  }
  const all = [...found.values()].map(({ first, others }) =>
    cutMiddle(first.replace('\0', others > 0 ? ` and ${others} more: ` : ': '), LONGEST_CHANGE),
  );
  const more = all.length > MOST_CHANGES ? [`There are ${all.length - MOST_CHANGES} more changes.`] : [];
  return [...all.slice(0, MOST_CHANGES), ...more];
}

function nameOf({ hook, stage, group, fields }: ReplayInput): string {
  const args = fields.args === undefined ? '' : ` ${oneLine(asText(fields.args), 200)}`;
  return `hooks/${hook.file} at ${stage}${group && `, for ${oneLine(group, 80)}`}${args}`;
}

async function changesIn({ before, after }: Comparison): Promise<string[]> {
  if (before.failure) return after.failure ? [] : ['it no longer fails'];
  const keys = Object.keys({ ...before.result, ...after.result }) as Array<keyof Result>;
  const slips = (after.slips ?? []).filter((slip) => !before.slips?.includes(slip));
  const changes = slips.map((slip) => `warning: ${slip}`);
  for (const key of keys) {
    const [old, next] = [textOf(before.result, key), textOf(after.result, key)];
    if (old === next) continue;
    if (key === 'deny' && !(old && next))
      changes.push(next ? `the call is now denied (${next})` : `the call is no longer denied (was: ${old})`);
    else
      changes.push(
        `${key === 'system' ? 'the system prompt' : `"${key}"`} changes\n${await diffOf(lined(old), lined(next), 1)}`,
      );
  }
  return changes;
}

function textOf(result: Result, key: keyof Result): string {
  const value = key === 'system' ? systemText(result.system) : result[key];
  return typeof value === 'string' ? value : (JSON.stringify(value, null, 1) ?? '');
}

const lined = (text: string): string => text && `${text.trimEnd()}\n`;
