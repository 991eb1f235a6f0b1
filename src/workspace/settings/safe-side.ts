import { stripComments } from 'jsonc-parser';
import { type ConfinementSettings, grantSchema } from './grants.js';
import type { LastGood } from './last-good.js';
import type { Settings } from './settings-schema.js';

/** Something that can't be used, and the field that it was meant for. */
export interface Mistake {
  message: string;
  field?: string;
  /** What stands in the file or the variable, when none of it could be used. */
  unused?: unknown;
}

/** What went wrong in one reading of the settings. */
export interface Trouble {
  mistakes: Mistake[];
  /** Why the file does not parse. */
  error?: string;
  /** The file's text, unless it can't be read at all. */
  text?: string;
  /** `hook_grants` as it is written, and whether a variable gave it. */
  grants: { written: unknown; isFromVariable: boolean };
}

/** Finds a level other than "none" in a text that could not be read. */
const CONFINES = /confine\W*(?!none)\b\w/i;

const isWrong = ({ mistakes }: Trouble, wanted: keyof Settings): boolean =>
  mistakes.some(({ field }) => field === wanted);

/** A file that does not parse is searched as text. One that can't be read at all may say anything. */
const maySay = ({ error, text }: Trouble, pattern: RegExp): boolean =>
  Boolean(error) && (text === undefined || pattern.test(stripComments(text).replaceAll('\0', '')));

const isZoneWrong = (settings: Settings, trouble: Trouble): boolean =>
  isWrong(trouble, 'timezone') || (Boolean(trouble.error) && settings.timezone === null);

const isConfinementWrong = (trouble: Trouble): boolean =>
  Boolean(trouble.error) || isWrong(trouble, 'confine') || isWrong(trouble, 'hook_grants');

/** Changes the settings so that no mistake moves a time or gives more than was meant. Gives a sentence for each change. */
export function takeSafeSide(settings: Settings, trouble: Trouble, lastGood: () => LastGood): string[] {
  const notes = keepZone(settings, trouble, lastGood);
  const givenLevel = settings.confine;
  notes.push(...confineHooks(settings, trouble));
  const before = isConfinementWrong(trouble) ? lastGood().confinement : undefined;
  if (before) {
    const confine = trouble.error || isWrong(trouble, 'confine') ? before.confine : givenLevel;
    const lost = lostGrants(settings, trouble, before);
    if (confine !== settings.confine || lost.length > 0)
      settings.forDelivery = { confine, hook_grants: { ...settings.hook_grants, ...Object.fromEntries(lost) } };
  }
  return [...notes, ...holdEdits(settings, trouble)];
}

/** The settings that have no mistake now, of those that outlast one. */
export function goodPartOf(settings: Settings, trouble: Trouble): LastGood | undefined {
  // While an editor saves it, the file can be missing or empty for a moment, which says nothing about what is meant.
  if (trouble.error || !trouble.text?.includes('{')) return undefined;
  const { timezone, confine, hook_grants } = settings;
  return {
    ...(!isZoneWrong(settings, trouble) && { timezone }),
    ...(!isConfinementWrong(trouble) && { confinement: { confine, hook_grants } }),
  };
}

function keepZone(settings: Settings, trouble: Trouble, lastGood: () => LastGood): string[] {
  if (!isZoneWrong(settings, trouble) || settings.timezone !== null) return [];
  const { timezone } = lastGood();
  const isNamed = isWrong(trouble, 'timezone') || maySay(trouble, /time_?zone/i);
  if (timezone === undefined) {
    if (isNamed) settings.isZoneUnknown = true;
    return [];
  }
  settings.timezone = timezone;
  return timezone || isNamed ? [`Times stay in ${timezone ?? "the system's zone"} until this is fixed.`] : [];
}

function confineHooks(settings: Settings, trouble: Trouble): string[] {
  const notes: string[] = [];
  const hasLostLevel = trouble.mistakes.some(
    ({ field, unused = '' }) => field === 'hook_grants' && CONFINES.test(JSON.stringify(unused)),
  );
  if ((isWrong(trouble, 'confine') || hasLostLevel || maySay(trouble, CONFINES)) && settings.confine !== 'full') {
    settings.confine = 'full';
    notes.push('Hooks are fully confined until this is fixed.');
  }
  if (trouble.error && !trouble.grants.isFromVariable) {
    if (Object.keys(settings.hook_grants).length > 0)
      notes.push('No grant applies until this is fixed, except to deliver reports.');
    settings.hook_grants = {};
  }
  return notes;
}

/** The earlier grants that a mistake has taken away. One that the owner has taken out is not among them. */
function lostGrants(settings: Settings, trouble: Trouble, before: ConfinementSettings) {
  if (!trouble.error && !isWrong(trouble, 'hook_grants')) return [];
  const areAllLost = Object.keys(settings.hook_grants).length === 0;
  const written = new Map(Object.entries(trouble.grants.written ?? {}));
  return Object.entries(before.hook_grants).filter(
    ([file]) => areAllLost || (written.has(file) && !grantSchema.safeParse(written.get(file)).success),
  );
}

/** An edit must not slip into a hook whose grant is to come back, or that still has it for a delivery. */
function holdEdits(settings: Settings, trouble: Trouble): string[] {
  const mayWantReview =
    settings.forDelivery ||
    isWrong(trouble, 'self_edit') ||
    isWrong(trouble, 'hook_grants') ||
    maySay(trouble, /hook_grants|self_edit\W*propos/i);
  if (!mayWantReview || settings.self_edit === 'propose') return [];
  settings.self_edit = 'propose';
  return ['Edits wait for review until this is fixed.'];
}
