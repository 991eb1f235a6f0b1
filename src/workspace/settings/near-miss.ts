import { closest, distance } from 'fastest-levenshtein';

const PREFIX = 'heartbeat';

/** `heartbeatMs`, `HEARTBEAT-MS` and `heartbeat_ms` are all the same. */
const lettersOf = (name: string): string =>
  name
    .slice(0, 100)
    .toLowerCase()
    .replace(/[^a-z0-9]/g, '');

/** The field that an unknown key is most like, and whether it is so like it that the key was meant as a setting. */
export function nearestField(key: string, fields: string[]): { field: string; isNear: boolean } {
  const letters = lettersOf(key);
  const ofHeartbeat = fields.filter((field) => field.startsWith(PREFIX));
  const pick = (text: string, among: string[]): string =>
    among.find((field) => lettersOf(field) === closest(text, among.map(lettersOf))) ?? '';

  const field = pick(letters, fields);
  if (isTypoOf(letters, lettersOf(field))) return { field, isNear: true };
  // A missed `confine` would leave hooks unconfined, so `confinement` and `sandbox` count too.
  if (/^(hooks?)?(confine(d|ment)?|sandbox(ed|ing)?)(hooks?|level|mode)?$/.test(letters) && fields.includes('confine'))
    return { field: 'confine', isNear: true };
  if (/^(hooks?)?grants?$/.test(letters) && fields.includes('hook_grants'))
    return { field: 'hook_grants', isNear: true };
  // This catches keys such as `heartbeat_interval`, `max_heartbeat_tokens` and `hearbeat_budget`.
  if (letters.includes(PREFIX) || distance(letters.slice(0, PREFIX.length), PREFIX) <= 2)
    return { field: pick(letters, ofHeartbeat), isNear: true };
  // This catches `daily_tokens`, which lacks the prefix. A word such as `title` or `timeout` could be about anything.
  const prefixed = pick(PREFIX + letters, ofHeartbeat);
  const rest = lettersOf(prefixed).slice(PREFIX.length);
  const lacksPrefix = /^(daily|cleanup|cron|hours)/.test(rest) && isTypoOf(letters, rest);
  return lacksPrefix ? { field: prefixed, isNear: true } : { field, isNear: false };
}

function isTypoOf(text: string, word: string): boolean {
  const edits = distance(text, word);
  return word.length > 7 ? edits <= 2 : edits <= 1 || [...text].sort().join() === [...word].sort().join();
}
