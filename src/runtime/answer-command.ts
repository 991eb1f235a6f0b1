import type { Services } from '../actors/services.js';
import type { Host } from '../host/host.js';
import type { TypedCommand } from '../host/slash-command.js';
import { plainText } from '../support/plain-text.js';
import { backgroundTimeout } from '../support/timers.js';

/** opencode's interfaces show nothing while a command runs. After this many milliseconds, the person is told to wait. */
const PATIENCE = 4000;

/**
 * Answers `/evolve`. Only opencode's route for commands leads here, which a prompt never takes, whoever sends it. It
 * resolves once the person has been shown something, and a slow command goes on after that.
 */
export async function answerCommand({ workspace }: Services, host: Host, command: TypedCommand): Promise<void> {
  if (host.isOneShot) throw new Error('/evolve is for a person in opencode. In a shell, use opencode-evolve.');
  const info = await host.session(command.session);
  if (info?.parent) throw new Error("/evolve does nothing in a subagent's session. Go back to the main one.");

  // opencode does not show what was typed, so each answer begins with it.
  const typed = plainText(`/evolve ${command.words}`).trim();
  const show = (text: string): Promise<void> => command.show(`${typed}\n\n${text}`);
  const { runSlashCommand } = await import('./commands/slash-command.js');
  let timer: NodeJS.Timeout | undefined;
  let waitingShown: Promise<void> | undefined;
  await new Promise<void>((resolve, reject) => {
    timer = backgroundTimeout(() => {
      waitingShown = show('This takes a while. The answer will follow here.').then(resolve, reject);
    }, PATIENCE);
    const place = { root: workspace.root, directory: info?.directory ?? host.directory };
    runSlashCommand({ ...place, typed: command.words }, async (text) => {
      clearTimeout(timer);
      await waitingShown;
      await show(text);
    }).then(resolve, (error: unknown) =>
      waitingShown ? workspace.log.trouble('show the answer of /evolve', error) : reject(error),
    );
  });
}
