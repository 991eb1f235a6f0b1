import { relative } from 'node:path';
import type { HistoryMessage, Part } from '../../protocol/shapes.js';
import { oneLine } from '../../support/strings.js';
import type { Handler, StageInput } from '../shared/serve-hook.js';
import { beginTurn } from './checks/changes.js';
import { ruleLimits } from './limits.js';
import { isUnattended, News } from './news.js';
import { denies, type Rule } from './rule.js';
import { RuleBook } from './rule-book.js';

const HEADING = 'Standing rules, from your owner or this project. Follow them:';
const UPDATE = '[rules] These standing rules have changed:';
const LIFTED = 'no longer holds: ';
const MORE = 'rules_list has ';
const REMINDER =
  '[rules] The user stopped you or refused a call. If they now state a standing preference, save it with rules_add. Otherwise go on.';

/**
 * Adds the rules' sentences to the system prompt. That text stays as it was at the session's first message, so that the
 * provider's cache holds. What changes later enters with the next message.
 */
export const beforeTurn: Handler<'before_turn'> = (input) => {
  const { session, cwd, turn, history } = input;
  const book = new RuleBook(cwd, session.directory);
  const news = new News(book, session);
  const lines = linesOf(book, book.inForce(book.here()));
  const stored = book.store.file('prompts', session.id);
  const known = stored.read<string[]>();
  const frozen = Array.isArray(known) ? known : lines;
  news.remember(() => {
    if (frozen === lines) stored.write(lines);
    book.noteProject();
  });
  news.alertProblems();
  if (turn === 0) beginTurn(book, session, input.interrupted === true);
  const context = turn === 0 ? [updateOf(frozen, lines, history), needsReminder(input) && REMINDER] : [];
  return {
    system: frozen.length > 0 ? [HEADING, ...bounded(frozen)].join('\n') : undefined,
    context: context.filter((text) => typeof text === 'string'),
    keep: true,
    actions: news.actions,
  };
};

/** The rules that nothing enforces come first, since the prompt is all that they have. */
function linesOf(book: RuleBook, rules: Rule[]): string[] {
  const rank = (rule: Rule): number => Number(denies(rule) || rule.check !== undefined) * 2 + Number(rule.isShared);
  return rules
    .toSorted((a, b) => rank(a) - rank(b))
    .map((rule) => {
      const part = book.appliesToSession(rule) ? '' : relative(book.root ?? '', book.folderHere(rule) ?? '');
      return `- ${rule.name}${part && ` (in ${part}/)`}: ${rule.sentence}`;
    });
}

function bounded(lines: string[]): string[] {
  let room: number = ruleLimits.prompt - 100;
  const kept = lines.filter((line) => {
    room -= line.length + 1;
    return room >= 0;
  });
  return kept.length < lines.length ? [...kept, `${MORE}${lines.length - kept.length} more.`] : kept;
}

const sentenceIn = (line: string): string => line.slice(line.indexOf(': ') + 2);

/** Says how the rules now differ from what the model has been told. */
function updateOf(frozen: string[], now: string[], history: HistoryMessage[]): string | undefined {
  const known = knownSentences(frozen, history);
  if (!known) return undefined;
  const current = new Set(now.map(sentenceIn));
  const changes = [
    ...[...known].filter((sentence) => !current.has(sentence)).map((sentence) => `- ${LIFTED}${sentence}`),
    ...now.filter((line) => !known.has(sentenceIn(line))),
  ];
  return changes.length > 0 ? [UPDATE, ...bounded(changes)].join('\n') : undefined;
}

/**
 * The rules that the model knows of: by its prompt, by our notes and by its own calls. The history is asked, since a summary or
 * an undo drops some of those. Gives nothing if a note has already had to leave rules out.
 */
function knownSentences(frozen: string[], history: HistoryMessage[]): Set<string> | undefined {
  const known = new Set(frozen.map(sentenceIn));
  for (const line of history.flatMap(({ parts }) => parts).flatMap(linesTold)) {
    if (line.startsWith(MORE)) return undefined;
    if (line.startsWith(`- ${LIFTED}`)) known.delete(sentenceIn(line));
    else if (line.startsWith('- ')) known.add(sentenceIn(line));
  }
  return known;
}

/** What a part of the history has told the model, in the lines that a note would have. */
function linesTold(part: Part): string[] {
  if (part.type === 'text')
    return part.synthetic ? (part.text.split(UPDATE)[1]?.split('\n\n')[0]?.split('\n') ?? []) : [];
  if (part.type !== 'tool') return [];
  const { input, output = '' } = part.state;
  if (part.tool === 'rules_add' && /^(Saved|Updated) as /.test(output))
    return [`- added: ${oneLine(String((input as { rule?: unknown }).rule), Infinity)}`];
  const lifted = part.tool === 'rules_lift' && output.split('\n')[0]?.split(LIFTED)[1];
  return lifted ? [`- ${LIFTED}${lifted}`] : [];
}

/** How both majors tell the model that the person said no at a permission prompt. */
const REFUSED = /\buser (rejected|declined|denied|refused)\b/i;

function needsReminder({ session, history, interrupted }: StageInput<'before_turn'>): boolean {
  if (session.parent || isUnattended(session)) return false;
  const lastAnswer = history.findLastIndex(({ role }) => role === 'assistant');
  const lastMessage = history.slice(0, lastAnswer + 1).findLastIndex(({ role }) => role === 'user');
  // A refusal with a comment does not end the turn, so only the call's error shows it.
  const refused = history
    .slice(lastMessage + 1)
    .flatMap(({ parts }) => parts)
    .flatMap((part) => (part.type === 'tool' && REFUSED.test(part.state.error ?? '') ? part.tool : []));
  // Whoever has just refused a rule does not want to be offered it again.
  if (refused.some((tool) => tool.startsWith('rules_'))) return false;
  return interrupted === true || refused.length > 0;
}
