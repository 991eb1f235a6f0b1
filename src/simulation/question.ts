import { withRecords } from '../actors/job/jobs.js';
import { JobFiles } from '../workspace/jobs/job-files.js';
import { toLedger } from '../workspace/records/stored-ledger.js';
import { toPlan } from '../workspace/settings/plan.js';
import type { SettingsReading } from '../workspace/settings/read-settings.js';
import type { Workspace } from '../workspace/workspace.js';
import { type Fit, fitTo } from './fit.js';
import type { Question } from './forecast.js';

export const RUN_SECONDS = 20;

/** Asks how a workspace goes on from now for `duration`, under these settings and with its jobs and counters as stored. */
export async function questionAbout(
  workspace: Workspace,
  reading: SettingsReading,
  duration: number,
): Promise<{ question: Question; fit: Fit }> {
  const ledger = toLedger(workspace.state.read());
  const fit = fitTo(ledger);
  const { jobs } = await new JobFiles(workspace.root, () => reading.settings).list();
  const question = {
    plan: toPlan(reading),
    ledger: { ...ledger, window: fit.profile.window },
    profile: fit.profile,
    history: fit.history,
    skippedShare: fit.skippedShare,
    jobs: withRecords(
      workspace,
      jobs.filter(({ enabled }) => enabled),
    ),
    start: Date.now(),
    duration,
    beatDuration: RUN_SECONDS * 1000,
  };
  return { question, fit };
}
