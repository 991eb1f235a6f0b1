const KiB = 1024;
const MiB = 1024 * KiB;

/** Every size, depth and queue limit. `docs/limits.md` states them for users. */
export const limits = {
  hookOutput: 16 * MiB,
  jsonDepth: 200,
  typeDepth: 16,
  toolName: 64,
  actionsPerRun: 100,
  promptFile: 16 * MiB,
  settingsFile: MiB,
  editableFile: 16 * MiB,
  newFile: 10 * MiB,
  sample: 256 * KiB,
  samples: 8,
  toolSamples: 24,
  hooks: 32,
  prompts: 100,
  cases: 100,
  casesFile: MiB,
  proposals: 50,
  pastRuns: 1000,
  pastAnswer: 8000,
  pastChanges: 500,
  pastDiff: 64 * KiB,
  notification: 256 * KiB,
  notifications: 1000,
  notes: 20,
  observations: 1000,
  heartbeatSessions: 100,
  recentBeats: 20,
  logFile: 5 * MiB,
  logText: 4000,
  testOutput: 6000,
  toolOutput: 48_000,
  scratchFiles: 500_000,
  scratchBytes: 16 * 1024 * MiB,
  spares: 12,
  viewers: 16,
  viewerBacklog: 8 * MiB,
} as const;

export function formatSize(bytes: number): string {
  if (bytes >= 1024 * MiB) return `${bytes / 1024 / MiB} GiB`;
  return bytes >= MiB ? `${bytes / MiB} MiB` : `${bytes / KiB} KiB`;
}
