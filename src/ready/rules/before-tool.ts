import { dirname, join } from 'node:path';
import type { SessionRef } from '../../protocol/shapes.js';
import { foldedName } from '../../support/files.js';
import type { Handler } from '../shared/serve-hook.js';
import { effectsOf } from '../tool-call/effects.js';
import { breachOf, type Call, callOf } from './breach.js';
import { watchFiles } from './checks/changes.js';
import { TOO_SLOW } from './file/examples.js';
import { SHARED_FOLDER } from './file/rule-folder.js';
import { isUnattended, News } from './news.js';
import { recordCall } from './past.js';
import { eachInTime } from './patterns.js';
import { isWithin } from './places.js';
import { countStop, findPass } from './records.js';
import { denies, type Rule } from './rule.js';
import { RuleBook } from './rule-book.js';
import { STORE_FOLDER } from './store.js';
import { refusalOf } from './tools/execute.js';

/** opencode's tools that change no file and run nothing. Any other tool may. */
const ONLY_READS = /^(read|glob|grep|list|webfetch|websearch|codesearch|lsp|skill|question|todoread|todowrite)$/;

/** The shared rules of so many other folders count for one call. */
const MOST_FOLDERS = 50;

export const beforeTool: Handler<'before_tool'> = ({ tool, args, session, cwd }) => {
  if (ONLY_READS.test(tool) || tool === 'rules_list') return undefined;
  const book = new RuleBook(cwd, session.directory);
  // This comes before opencode's prompt, so the owner is not asked about a rule that would then be refused.
  if (tool === 'rules_add' || tool === 'rules_lift') return { deny: refusalOf(book, tool, args, session) };

  const effects = effectsOf({ tool, args, directory: session.directory });
  const call = callOf(effects, book.places);
  const folders = [...call.commands.flatMap(({ folders }) => folders), ...call.writes.map(({ path }) => dirname(path))];
  for (const folder of [...new Set(folders)].slice(0, MOST_FOLDERS)) book.addSharedAround(book.places.real(folder));
  if (call.writes.some((write) => changesRules(book, write))) return { deny: NOT_YOURS };

  const news = new News(book, session);
  const unparsed = effects.doubts.find(({ kind }) => kind === 'unparsed');
  const deny =
    unparsed && book.inForce(book.here().filter(denies)).length > 0
      ? `${unparsed.message} So it can't be held against your owner's rules. Write it more simply, in bash.`
      : denialOf(book, call, session, news);
  news.alertProblems();
  news.remember(() => {
    if (call.commands.length + call.writes.length > 0) recordCall(book, call);
    if (!deny) watchFiles(book, session, call);
  });
  return { deny, actions: news.actions };
};

const NOT_YOURS =
  "Only your owner may change the files of rules. Use rules_add or rules_lift, which ask them, and don't try another way.";

function changesRules({ workspace, realPaths, places }: RuleBook, { path, isDelete }: Call['writes'][number]): boolean {
  const folded = foldedName(path);
  if (`${folded}/`.includes(`/${SHARED_FOLDER}/`)) return true;
  // Removing or moving the folder above takes the rules along.
  if (isDelete && /\/\.evolve(\/\*)?$/.test(folded)) return true;
  return [...realPaths, places.real(join(workspace, STORE_FOLDER))].some((own) => isWithin(foldedName(own), folded));
}

function denialOf(book: RuleBook, call: Call, session: SessionRef, news: News): string | undefined {
  const { results, slow } = eachInTime(book.rules.filter(denies), (rule) => breachOf(book, rule, call));
  for (const rule of slow) news.alert(`${book.shown(rule.file)} was passed over for a call. ${TOO_SLOW}`);
  // Examples are tried only for the rules that would deny the call, which keeps every other call fast.
  const broken = book.inForce([...results.keys()].filter((rule) => results.get(rule)));
  const passes = new Map(broken.map((rule) => [rule, findPass(book, rule, session)]));
  // A pass is kept for later if another rule denies the call anyway.
  const unexcused = broken.filter((rule) => !passes.get(rule));
  const denying = unexcused.length > 0 ? unexcused : broken.filter((rule) => !passes.get(rule)?.());
  if (denying.length === 0) return undefined;
  for (const rule of denying) news.remember(() => countStop(book, rule));
  return describeDenial(denying, results.get(denying[0] as Rule) as string, session);
}

const MOST_NAMED = 5;

function describeDenial(rules: Rule[], breach: string, session: SessionRef): string {
  const lift = ' Only if the user has just asked for exactly this, call rules_lift with once.';
  return [
    ...rules.slice(0, MOST_NAMED).map(({ name, sentence }) => `Denied by your owner's rule "${name}": ${sentence}`),
    `It stopped ${breach}, and nothing of the call ran. Do as the rule says, and don't get round it with another command or tool.${isUnattended(session) ? '' : lift}`,
  ].join('\n');
}
