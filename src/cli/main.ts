#!/usr/bin/env node
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Command } from 'commander';
import { ownerCommands } from '../runtime/commands/owner-commands.js';
import { codeOf, messageOf } from '../support/errors.js';
import { PACKAGE_FOLDER } from '../support/package-folder.js';
import { plainJson } from '../support/plain-text.js';
import { callCommand } from './call/call.js';
import { doctorCommand } from './doctor/doctor.js';
import { simulateCommand } from './forecast/simulate.js';
import { serveCommand } from './schedule/serve.js';
import { addCommand } from './setup/add.js';
import { addExamples } from './setup/examples.js';
import { initCommand } from './setup/init.js';
import { printable } from './shared.js';
import { shellFront } from './shell-front.js';
import { inspectCommand } from './status/inspect.js';
import { logCommand } from './status/log.js';

const { version, description } = JSON.parse(readFileSync(join(PACKAGE_FOLDER, 'package.json'), 'utf8'));
const program = new Command('opencode-evolve').description(description).version(version);
for (const command of [
  ...[initCommand, addCommand, doctorCommand, callCommand, logCommand, inspectCommand, simulateCommand].map((make) =>
    make(),
  ),
  ...ownerCommands(shellFront),
  serveCommand(),
]) {
  program.addCommand(command);
}
addExamples(program);
reportUsageErrors(program);

// A reader such as `head` may close the pipe early.
process.stdout.on('error', (error) => process.exit(codeOf(error) === 'EPIPE' ? 0 : 1));
// Running hooks have process groups of their own, so the signal misses them. The exit handlers end them.
for (const [signal, code] of [
  ['SIGINT', 130],
  ['SIGTERM', 143],
] as const)
  process.on(signal, () => process.exit(code));

await program.parseAsync().catch((error: unknown) => {
  process.stderr.write(`opencode-evolve: ${printable(messageOf(error))}\n`);
  printErrorAsJson(messageOf(error));
  process.exitCode = 1;
});

function reportUsageErrors(command: Command): void {
  command.showHelpAfterError('Add --help for the options.').configureOutput({
    outputError(text, write) {
      write(printable(text));
      printErrorAsJson(text.replace(/^error: /, '').trim());
    },
  });
  command.commands.forEach(reportUsageErrors);
}

/** This looks at the raw arguments, since a usage error leaves them unparsed. One line suits the commands that stream too. */
function printErrorAsJson(error: string): void {
  const flag = process.argv.find((arg) => arg === '--json' || arg === '--');
  if (flag === '--json') process.stdout.write(`${plainJson({ error })}\n`);
}
