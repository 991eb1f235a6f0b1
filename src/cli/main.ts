#!/usr/bin/env node
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Command } from 'commander';
import { codeOf, messageOf } from '../support/errors.js';
import { beatCommand } from './beat.js';
import { callCommand } from './call.js';
import { doctorCommand } from './doctor.js';
import { inboxCommand } from './inbox.js';
import { initCommand } from './init.js';
import { inspectCommand } from './inspect.js';
import { logCommand } from './log.js';
import { pauseCommand, resumeCommand } from './pause.js';
import { reviewCommand } from './review.js';
import { serveCommand } from './serve.js';
import { PACKAGE_FOLDER, printable } from './shared.js';
import { simulateCommand } from './simulate.js';
import { statusCommand } from './status.js';

const { version, description } = JSON.parse(readFileSync(join(PACKAGE_FOLDER, 'package.json'), 'utf8'));
const program = new Command('opencode-evolve').description(description).version(version);
for (const command of [
  initCommand,
  doctorCommand,
  callCommand,
  logCommand,
  inspectCommand,
  simulateCommand,
  statusCommand,
  inboxCommand,
  beatCommand,
  pauseCommand,
  resumeCommand,
  serveCommand,
  reviewCommand,
]) {
  program.addCommand(command().showHelpAfterError('Add --help for the options.'));
}

// As under `| head`.
process.stdout.on('error', (error) => process.exit(codeOf(error) === 'EPIPE' ? 0 : 1));
// Exiting in order ends the hooks that are running, which have process groups of their own.
for (const [signal, code] of [
  ['SIGINT', 130],
  ['SIGTERM', 143],
] as const)
  process.on(signal, () => process.exit(code));

await program.parseAsync().catch((error: unknown) => {
  process.stderr.write(`opencode-evolve: ${printable(messageOf(error))}\n`);
  process.exitCode = 1;
});
