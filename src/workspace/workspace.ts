import { join } from 'node:path';
import type { JobRecord } from '../machines/job/record.js';
import { signatureOf, statOf } from '../support/files.js';
import { KeptCopies } from './editable/kept-copies.js';
import { readPrompts } from './editable/prompts.js';
import { Versions } from './editable/versions.js';
import { Repository } from './git/repository.js';
import { Inbox } from './inbox/inbox.js';
import { InboxFile } from './inbox/inbox-file.js';
import { JobFiles } from './jobs/job-files.js';
import { SETTINGS_FILE } from './locate.js';
import { Log } from './log.js';
import { BeatingProcess } from './records/beating-process.js';
import { History } from './records/history.js';
import { jobRecords } from './records/job-records.js';
import type { Locks } from './records/locks.js';
import { Notifications } from './records/notifications.js';
import { ProbationRecords } from './records/probation-records.js';
import { Proposals } from './records/proposals.js';
import { Samples } from './records/samples.js';
import { SessionRecords } from './records/session-records.js';
import { StateFile } from './records/state.js';
import { SteeringFile } from './records/steering-file.js';
import type { RecordFolder } from './records/store.js';
import { Store } from './records/store.js';
import { Verdicts } from './records/verdicts.js';
import { type WatchedTexts, watchedTexts } from './records/watched-texts.js';
import { type LastGood, LastGoodSettings } from './settings/last-good.js';
import { readSettings, type SettingsReading } from './settings/read-settings.js';
import type { Settings } from './settings/settings-schema.js';

/** Everything on disk in one workspace. Making one reads and writes nothing. */
export class Workspace {
  readonly store: Store;
  readonly locks: Locks;
  readonly state: StateFile;
  readonly steering: SteeringFile;
  readonly beatingProcess: BeatingProcess;
  readonly jobs: JobFiles;
  readonly jobRecords: RecordFolder<JobRecord>;
  readonly watchedTexts: RecordFolder<WatchedTexts>;
  readonly inbox: Inbox;
  readonly history: History;
  readonly records: SessionRecords;
  readonly notifications: Notifications;
  readonly probations: ProbationRecords;
  readonly proposals: Proposals;
  readonly verdicts: Verdicts;
  readonly samples: Samples;
  readonly repository: Repository;
  readonly versions: Versions;
  readonly #lastGood: LastGoodSettings;
  #onGoodSettings?: (good: LastGood) => void;
  #settings?: { signature: string; reading: SettingsReading };

  constructor(
    readonly root: string,
    readonly log: Log = new Log(root),
  ) {
    this.store = new Store(root, log);
    this.locks = this.store.locks;
    this.#lastGood = new LastGoodSettings(this.store);
    this.state = new StateFile(this.store, () =>
      [this.beatingProcess.lastSettingsReading() ?? [], this.settingsReading()].flat(),
    );
    this.steering = new SteeringFile(this.store);
    this.beatingProcess = new BeatingProcess(this.store, this.#lastGood);
    this.jobs = new JobFiles(
      root,
      () => this.settings,
      (file, content) => this.versions.secure(file, content),
    );
    this.jobRecords = jobRecords(this.store);
    this.watchedTexts = watchedTexts(this.store);
    this.inbox = new Inbox(new InboxFile(this.store));
    this.history = new History(this.store);
    this.records = new SessionRecords(this.store);
    this.notifications = new Notifications(this.store);
    this.probations = new ProbationRecords(this.store);
    this.proposals = new Proposals(this.store);
    this.verdicts = new Verdicts(this.store);
    this.samples = new Samples(this.store);
    this.repository = new Repository(this.store, this.locks, log, () => this.settings.git_commit);
    this.versions = new Versions(root, new KeptCopies(this.store), this.repository.isEnabled);
  }

  /** The settings as they are on disk now. */
  get settings(): Settings {
    return this.settingsReading().settings;
  }

  /** Reads the settings again if their file has changed, and then reports what is wrong with them. */
  settingsReading(): SettingsReading {
    const signature = signatureOf(statOf(join(this.root, SETTINGS_FILE)));
    if (this.#settings?.signature === signature) return this.#settings.reading;
    const reading = readSettings(this.root, process.env, this.#lastGood.read);
    this.#settings = { signature, reading };
    if (reading.good) this.#onGoodSettings?.(reading.good);
    const effect = reading.heartbeatSafe ? [] : ['The heartbeat is off until this is fixed.'];
    if (reading.problems.length > 0)
      this.log.alert([...reading.problems, ...effect].join('\n'), {
        topic: `settings ${signature} ${reading.problems}`,
      });
    return reading;
  }

  /** From now on, stores the settings that outlast a mistake, whenever they are good. `track` is given each write. */
  rememberGoodSettings(track: (writing: Promise<void>) => void): void {
    this.#onGoodSettings = (good) => track(this.#lastGood.remember(good));
    const good = this.#settings?.reading.good;
    if (good) this.#onGoodSettings(good);
  }

  prompts(): Record<string, string> {
    return this.orElse('read prompts/', () => readPrompts(this.root, (problem) => this.log.alert(problem)), {});
  }

  /** Makes a read that the chat can do without. If it fails, that is reported and `fallback` is given. */
  orElse<T>(what: string, read: () => T, fallback: T): T {
    try {
      return read();
    } catch (error) {
      this.log.trouble(what, error);
      return fallback;
    }
  }

  /** Like `orElse`, for work that takes time. */
  orAfterFailure<T>(what: string, work: Promise<T>, fallback: NoInfer<T>): Promise<T> {
    return work.catch((error: unknown) => {
      this.log.trouble(what, error);
      return fallback;
    });
  }
}
