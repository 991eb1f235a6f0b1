import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Command } from 'commander';
import { isHeartbeatRunning, NOTHING_RUNS } from '../actors/heartbeat/heartbeat-status.js';
import { describeOutcome } from '../actors/heartbeat/tell-owner.js';
import type { BeatAnswer } from '../workspace/records/steering-file.js';
import type { Workspace } from '../workspace/workspace.js';
import { type CommonOptions, openWorkspace, print, printJson, workspaceCommand } from './shared.js';

const POLL_EVERY = 100;
/** How long the lock may be free, while another process takes over or opencode reloads the plugin. */
const HANDOVER = 7000;

export function beatCommand(): Command {
  return workspaceCommand(
    'beat',
    'beat now, whatever the schedule, the hours or a pause, and print the outcome',
  ).action(beat);
}

async function beat(options: CommonOptions): Promise<void> {
  const workspace = openWorkspace(options);
  const { heartbeatSafe, problems } = workspace.beatingProcess.settingsReading() ?? workspace.settingsReading();
  if (!heartbeatSafe) throw new Error(['The heartbeat is off until this is fixed:', ...problems].join('\n'));
  if (!isHeartbeatRunning(workspace)) throw new Error(NOTHING_RUNS);
  if (!options.json && process.stderr.isTTY)
    process.stderr.write('Beating. Ctrl-C stops the waiting, and not the beat.\n');

  const { beat, session, answer } = await askForBeat(workspace);
  const { outcome, reason = null, tokens = 0, cost = 0, cleanup = null } = beat;
  const ok = outcome === 'ok' || outcome === 'skipped';
  if (!ok) process.exitCode = 1;
  if (options.json) return printJson({ outcome, reason, answer, tokens, cost, cleanup, session });
  const details = [
    tokens && `${tokens} tokens`,
    cost && `cost ${Number(cost.toPrecision(3))}`,
    cleanup && `cleanup: ${cleanup}`,
  ];
  const spent = details.filter(Boolean).join(', ');
  print(`Heartbeat ${describeOutcome(beat)}${spent && ` (${spent})`}`, ...(answer ? ['', answer] : []));
}

/** Waits for the process that beats, and through a change of that process. */
export async function askForBeat(workspace: Workspace): Promise<BeatAnswer> {
  const { steering } = workspace;
  const id = randomUUID();
  const withdraw = await steering.request(id);
  try {
    for (let seen = performance.now(); performance.now() - seen < HANDOVER; await sleep(POLL_EVERY)) {
      const answer = steering.answerTo(id);
      if (answer) return answer;
      if (isHeartbeatRunning(workspace)) seen = performance.now();
    }
    throw new Error(`opencode ended before the beat did. ${NOTHING_RUNS}`);
  } finally {
    await withdraw();
  }
}
