import { ownerCommand } from '../../../support/owner-command.js';
import { counted, oneLine } from '../../../support/strings.js';
import type { Handler, HookOutput, StageInput } from '../../shared/serve-hook.js';
import { TOO_SLOW } from '../file/examples.js';
import { ruleLimits } from '../limits.js';
import { News } from '../news.js';
import { eachInTime, fitsPath } from '../patterns.js';
import { isWithin, withTilde } from '../places.js';
import { awaitsApproval, countStop, findPass } from '../records.js';
import type { Rule } from '../rule.js';
import { RuleBook } from '../rule-book.js';
import { Store } from '../store.js';
import { type Changes, roundFile, takeChanges } from './changes.js';
import { type Failure, quotedOutput, runCheck } from './run-check.js';

/** The checks that must run again when the agent next stops, and how often it has been sent on since the last message. */
interface Round {
  files: string[];
  retries: number;
}

type Failed = Failure & { rule: Rule };

/** Runs the checks that a turn's changes call for, and sends the agent on while one fails. */
export const beforeStop: Handler<'before_stop'> = async (input) => {
  const { session, cwd, exit_reason } = input;
  // The person has stopped the turn, or the provider has failed. Neither wants a test run.
  if (exit_reason === 'cancel' || exit_reason === 'error') return undefined;
  const deadline = Date.now() + ruleLimits.checksMilliseconds;
  // A check of the turn before may still run, if the person has not waited for it.
  const release = await new Store(cwd).lock(session.id, deadline);
  try {
    return await checkTurn(new RuleBook(cwd, session.directory), input, deadline);
  } finally {
    release();
  }
};

async function checkTurn(
  book: RuleBook,
  { session, continues, final }: StageInput<'before_stop'>,
  deadline: number,
): Promise<HookOutput> {
  const stored = roundFile(book, session);
  const before = stored.read<Round>();
  stored.remove();
  const news = new News(book, session);
  book.inForce(book.here());
  news.showProblems();
  const due = dueChecks(book, takeChanges(book, session), before?.files ?? [], news);
  for (const rule of due.filter((each) => awaitsApproval(book, each))) news.tellOnce(askForApproval(book, rule));
  const allowed = due.filter((rule) => !awaitsApproval(book, rule) && !findPass(book, rule, session)?.());
  const failed = await runAll(book, allowed, deadline);
  const retries = continues > 0 ? (before?.retries ?? 0) : 0;
  const isOver = final || retries >= ruleLimits.checkRetries;
  const toMend = isOver ? [] : failed.filter(({ isUnfinished }) => !isUnfinished);
  for (const failure of failed.filter((each) => !toMend.includes(each))) news.tell(stillFails(book, failure, retries));

  // What mends one check may break another, so all of them run again.
  const again = allowed.filter((rule) => !failed.some((each) => each.rule === rule && each.isUnfinished));
  const round: Round =
    toMend.length > 0 ? { files: again.map(({ file }) => file), retries: retries + 1 } : { files: [], retries };
  news.remember(() => {
    if (round.retries > 0) stored.write(round);
    if (retries === 0) for (const { rule } of failed) countStop(book, rule);
  });
  return { continue: toMend.length > 0 ? askToMend(toMend, round.retries) : undefined, actions: news.actions };
}

function dueChecks(book: RuleBook, { files, unknown }: Changes, again: string[], news: News): Rule[] {
  const checks = book.here().filter((rule) => rule.check && book.folderHere(rule));
  const { results, slow } = eachInTime(checks, (rule) => {
    const base = book.folderHere(rule) as string;
    if (again.includes(rule.file) || unknown.length > 0) return true;
    return files.some((path) => isWithin(base, path) && (rule.in.length === 0 || fitsPath(rule.in, base, path)));
  });
  for (const rule of slow) news.alert(`The check of ${book.shown(rule.file)} did not run. ${TOO_SLOW}`);
  return checks.filter((rule) => results.get(rule));
}

/** Runs the checks one after another. A command that two rules name runs once. */
async function runAll(book: RuleBook, rules: Rule[], deadline: number): Promise<Failed[]> {
  const distinct = new Map(rules.map((rule) => [`${book.folderHere(rule)}\0${rule.check}`, rule]));
  const failed: Failed[] = [];
  for (const rule of distinct.values()) {
    const left = Math.max(deadline - Date.now(), 0);
    const failure = await runCheck(rule.check as string, book.folderHere(rule) as string, left);
    if (failure) failed.push({ ...failure, rule });
  }
  return failed;
}

/** The output of further checks is left for the next try. */
const MOST_SHOWN = 3;

const commandOf = ({ check = '' }: Rule): string => `\`${oneLine(check, ruleLimits.characters)}\``;

/** The person is shown the first line of this. */
function askToMend(failed: Failed[], retry: number): string {
  const each = failed.slice(0, MOST_SHOWN).map((failure) => {
    const { rule, how } = failure;
    return `The check "${rule.name}" fails: ${commandOf(rule)} ${how}.\nThe rule: ${rule.sentence}\n${quotedOutput(failure)}`;
  });
  const advice = `Mend the cause, and don't weaken the check. If your changes are not the cause, say so and change nothing. This is try ${retry} of ${ruleLimits.checkRetries}.`;
  return [...each, advice].join('\n\n');
}

function stillFails(book: RuleBook, { rule, how }: Failed, retries: number): string {
  const fails = retries > 0 ? `still fails after ${counted(retries, 'more turn')}` : 'fails';
  const where = withTilde(book.folderHere(rule) as string);
  return `The check "${rule.name}" ${fails} in ${where}: ${commandOf(rule)} ${how}.`;
}

function askForApproval(book: RuleBook, rule: Rule): string {
  return `The check ${commandOf(rule)} of ${book.shown(rule.file)} did not run, since you have not approved it. To approve it, ask the agent to, or run ${ownerCommand(`rules approve ${rule.name}`)} in that project.`;
}
