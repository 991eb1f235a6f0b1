import { existsSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { messageOf } from '../../../support/errors.js';
import { foldedName, namesIn, writeAtomically } from '../../../support/files.js';
import { counted } from '../../../support/strings.js';
import { HookError } from '../../shared/serve-hook.js';
import { quotedOutput, runCheck } from '../checks/run-check.js';
import { TOO_SLOW } from '../file/examples.js';
import { writeRule } from '../file/rule-text.js';
import { ruleLimits } from '../limits.js';
import { tryOnPast } from '../past.js';
import { approveCheck, awaitsApproval, forgetStops } from '../records.js';
import { DENYING_KEYS, denies, type Rule } from '../rule.js';
import type { RuleBook } from '../rule-book.js';
import { warningsAbout } from '../warnings.js';
import { keepCopy } from './lift.js';
import { newRule } from './new-rule.js';

/** Checks a call of `rules_add`, and gives the function that carries it out. */
export function planAddition(book: RuleBook, args: Record<string, unknown>): () => Promise<string> {
  try {
    const given = newRule(book, args);
    const shared = book.here().find((rule) => awaitsApproval(book, rule) && rule.check === given.check);
    if (shared && !denies(given)) return () => approve(book, shared);
    const rule = withFreeName(book, given);
    const past = denies(rule) ? tryOnPast(book, rule) : { calls: 0, stopped: [] };
    if (!past) throw new Error(TOO_SLOW);
    return async () => {
      const saved = await save(book, rule, given.name);
      const tried = [...(denies(rule) ? describePast(past) : []), ...(rule.check ? [await tryCheck(book, rule)] : [])];
      const hasPaths = rule.check !== undefined || rule.no_edit.length + rule.in.length > 0;
      const start =
        hasPaths && book.root !== book.directory ? ["Its paths start at the project's top, not in this folder."] : [];
      return [saved, ...start, ...tried, ...warningsAbout(book, rule, true)].join('\n');
    };
  } catch (error) {
    throw new HookError(`The rule is refused. ${messageOf(error)}`);
  }
}

/** Two projects may each want a rule of one name. Where a name is taken here, a rule may grow, but only a lift weakens it. */
function withFreeName(book: RuleBook, rule: Rule): Rule {
  const folder = dirname(rule.file);
  const taken = namesIn(folder).map(foldedName);
  const place = rule.folder ? basename(rule.folder).replace(/[^\w-]+/g, '-') : 'everywhere';
  for (let attempt = 0; ; attempt++) {
    const name = [rule.name, attempt > 0 && place, attempt > 1 && attempt].filter(Boolean).join('-');
    const old = book.here().find((each) => foldedName(each.name) === foldedName(name));
    if (old && !old.isShared && keepsAllOf(book, old, rule)) return { ...rule, name: old.name, file: old.file };
    if (old) {
      throw new Error(
        `"${old.name}" exists here, and says: ${old.sentence} To add to it, use another name. To change it, call rules_lift first.`,
      );
    }
    if (taken.includes(foldedName(`${name}.md`))) continue;
    if (taken.length >= ruleLimits.rulesInFolder)
      throw new Error(`There are ${ruleLimits.rulesInFolder} rules already.`);
    return { ...rule, name, file: join(folder, `${name}.md`) };
  }
}

function keepsAllOf(book: RuleBook, old: Rule, rule: Rule): boolean {
  const isAsWide =
    rule.folder === undefined || (old.folder !== undefined && book.places.holds(rule.folder, old.folder));
  const hasPatterns = DENYING_KEYS.every((key) => old[key].every((pattern) => rule[key].includes(pattern)));
  const hasCheck = old.check === undefined || old.check === rule.check;
  const isNarrowed = (old.check || old.no_text.length > 0) && rule.in.length > 0 && `${old.in}` !== `${rule.in}`;
  const hasSentence = denies(old) || old.check !== undefined || old.sentence === rule.sentence;
  return isAsWide && hasPatterns && hasCheck && !isNarrowed && hasSentence;
}

async function save(book: RuleBook, rule: Rule, wantedName: string): Promise<string> {
  const isNew = !existsSync(rule.file);
  try {
    if (isNew) forgetStops(book, rule);
    else keepCopy(book, rule.file);
    // The owner has just seen this command, so it needs no second approval once its file is moved into the project.
    if (rule.check && rule.folder) approveCheck(book, rule);
    await writeAtomically(rule.file, writeRule(rule));
  } catch (error) {
    throw new HookError(`The rule can't be saved: ${messageOf(error)}`);
  }
  const renamed = isNew && rule.name !== wantedName ? `, since another file has the name "${wantedName}"` : '';
  const what = denies(rule) || rule.check ? 'is in force' : 'is in the prompt, though nothing enforces it,';
  return `${isNew ? 'Saved' : 'Updated'} as "${rule.name}"${renamed}. It ${what} ${rule.project ? `in ${rule.project}` : 'everywhere'}.`;
}

async function approve(book: RuleBook, rule: Rule): Promise<string> {
  approveCheck(book, rule);
  return `The project's own rule "${rule.name}" has that check, which is now approved.\n${await tryCheck(book, rule)}`;
}

/** A rule that would have stopped this many of the recent calls, and this share of them, is likely too wide. */
const MANY = { calls: 5, share: 0.2 };

function describePast({ calls, stopped }: { calls: number; stopped: string[] }): string[] {
  if (calls === 0) return ['No call has been recorded here yet to try it on.'];
  const few = [...new Set(stopped)].slice(0, 3).join(', ');
  const count = `It would have stopped ${stopped.length} of the last ${counted(calls, 'call')} here${few && `, such as ${few}`}.`;
  const isMany = stopped.length >= MANY.calls && stopped.length >= calls * MANY.share;
  return isMany ? [count, 'Warning: that is many. Tell the user, and ask whether the rule is too wide.'] : [count];
}

async function tryCheck(book: RuleBook, rule: Rule): Promise<string> {
  const folder = book.folderHere(rule);
  if (!folder) return 'Its check was not tried, since this chat is in no project.';
  const failure = await runCheck(rule.check as string, folder, ruleLimits.checksMilliseconds);
  if (!failure) return 'Its check passes now.';
  return `Its check fails already: it ${failure.how}. Tell the user, since each turn that changes files will be sent back to mend it. ${quotedOutput(failure)}`;
}
