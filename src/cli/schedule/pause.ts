import type { Command } from 'commander';
import { type HeartbeatStatus, readHeartbeatStatus, settingsInForce } from '../../actors/heartbeat/heartbeat-status.js';
import { readUntil } from '../../support/spellings/time.js';
import { type CommonOptions, openWorkspace, print, printJson, workspaceCommand } from '../shared.js';

const LONGEST_PAUSE = 100 * 366 * 24 * 3_600_000;

export function pauseCommand(): Command {
  return workspaceCommand('pause', 'hold the heartbeat, across restarts')
    .argument('[duration...]', 'how long, such as 2h, tomorrow or until monday (default: until resume)')
    .action(pause);
}

export function resumeCommand(): Command {
  return workspaceCommand('resume', 'end a pause, and give the pace back to the settings').action(resume);
}

async function pause(words: string[], options: CommonOptions): Promise<void> {
  const workspace = openWorkspace(options);
  const now = Date.now();
  const { timezone } = settingsInForce(workspace).settings;
  const until = words.length > 0 ? readUntil(words.join(' '), now, timezone) : undefined;
  if (until && until - now > LONGEST_PAUSE)
    throw new Error('That is too long. With no time, a pause lasts until `resume`.');
  await workspace.steering.pause(until);

  const status = await readHeartbeatStatus(workspace);
  if (options.json) return printJson(summaryOf(status));
  print(`Paused until ${status.paused?.until ?? '`opencode-evolve resume`'}. A beat that is running will finish.`);
}

async function resume(options: CommonOptions): Promise<void> {
  const workspace = openWorkspace(options);
  const before = await readHeartbeatStatus(workspace);
  await workspace.steering.resume();

  const status = await readHeartbeatStatus(workspace);
  if (options.json) return printJson(summaryOf(status));
  const done = [before.paused && 'Resumed.', before.source === 'agent' && 'The settings set the pace again.'];
  print(done.filter(Boolean).join(' ') || 'It was not paused, and the settings set the pace.');
  if (status.next && status.running) print(`The next beat is due at ${status.next}.`);
  if (status.held) print(status.held);
}

function summaryOf({ paused, source, running, next, held }: HeartbeatStatus) {
  return { paused, source, running, next, held };
}
