import { Command, CommanderError } from 'commander';
import { messageOf } from '../../support/errors.js';
import { plainJson, plainText } from '../../support/plain-text.js';
import { Log } from '../../workspace/log.js';
import { Workspace } from '../../workspace/workspace.js';
import { type Answer, IN_OPENCODE, type Work } from './answer.js';
import { ownerCommands } from './owner-commands.js';

/** A word, or several in quotes. A quote inside a word, as in "don't", is a letter like any other. */
const WORD = /"([^"]*)"(?!\S)|'([^']*)'(?!\S)|[“„]([^“”]*)[”“](?!\S)|‘([^’]*)’(?!\S)|\S+/g;

/**
 * Runs what a person has typed after `/evolve`, and shows the answer. A command's failure is shown as its answer, so this
 * rejects only if `show` does. It never prints or exits, since it runs inside opencode.
 */
export async function runSlashCommand(
  { root, directory, typed }: { root: string; directory: string; typed: string },
  show: (text: string) => Promise<void>,
): Promise<void> {
  const parsed = await parse(wordsOf(typed));
  if (typeof parsed === 'string') return show(plainText(parsed.trimEnd()));

  // As in a shell, the command has a workspace of its own, so that what it tries is not taken for the plugin's doing.
  const workspace = new Workspace(root, new Log(root, false));
  const alerts: string[] = [];
  workspace.log.subscribe(({ alert, message = '' }) => alert && alerts.push(plainText(message)));
  let answer: Answer;
  try {
    answer = await parsed.work(workspace, IN_OPENCODE, directory);
  } catch (error) {
    answer = { text: plainText(messageOf(error)), json: { error: messageOf(error) } };
  }
  await show([...alerts, parsed.asJson ? plainJson(answer.json, 2) : answer.text].join('\n\n'));
  await answer.afterShown?.();
}

/** Gives the work that the words ask for, or else the help or the usage error to show. */
async function parse(words: string[]): Promise<{ work: Work; asJson: boolean } | string> {
  let written = '';
  let chosen: { work: Work; asJson: boolean } | undefined;
  const write = (text: string): void => {
    written += text;
  };
  const quiet = (name: string): Command =>
    new Command(name)
      .exitOverride()
      .showHelpAfterError(`\`${IN_OPENCODE.program} help\` lists the commands.`)
      .configureOutput({ writeOut: write, writeErr: write, getOutHasColors: () => false, getErrHasColors: () => false })
      .configureHelp({ helpWidth: Infinity });
  const commands = ownerCommands({
    command: (name, description) => quiet(name).description(description).option('--json', 'show JSON'),
    async run(typed, work) {
      chosen = { work, asJson: typed.optsWithGlobals().json === true };
    },
  });
  const program = quiet(IN_OPENCODE.program).addHelpText(
    'after',
    '\nThe other commands need a shell: opencode-evolve --help',
  );
  for (const command of commands) program.addCommand(command);
  await program.parseAsync(words, { from: 'user' }).catch((error: unknown) => {
    if (!(error instanceof CommanderError)) throw error;
  });
  return chosen ?? written;
}

/** Nothing is expanded. A phone's keyboard makes a capital of the first letter, and a dash of two hyphens. */
function wordsOf(typed: string): string[] {
  const [first = 'status', ...rest] = [...typed.matchAll(WORD)].map(
    ([word, ...quoted]) =>
      quoted.find((text) => text !== undefined) ?? word.replace(/^[—–](?=(all|keep|job|since|json|help)\b)/, '--'),
  );
  return first === '--json' ? ['status', first, ...rest] : [first.toLowerCase(), ...rest];
}
