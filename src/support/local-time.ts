export interface LocalTime {
  /** `2026-03-29` */
  date: string;
  /** `14:05:00` */
  time: string;
  /** `+02:00` */
  offset: string;
}

const formats = new Map<string | null, Intl.DateTimeFormat>();

/** What a clock in `timeZone` shows at an instant. Null is the system's zone. */
export function localTime(instant: number, timeZone: string | null): LocalTime {
  const format = formats.get(timeZone) ?? createFormat(timeZone);
  const part = Object.fromEntries(format.formatToParts(instant).map(({ type, value }) => [type, value]));
  return {
    date: `${part.year}-${part.month}-${part.day}`,
    time: `${part.hour}:${part.minute}:${part.second}`,
    offset: part.timeZoneName?.replace('GMT', '') || '+00:00',
  };
}

/** ISO 8601 with the zone's offset. */
export function isoTime(instant: number, timeZone: string | null): string {
  const { date, time, offset } = localTime(instant, timeZone);
  return `${date}T${time}${offset}`;
}

/** A time for people and models to read, such as `Friday 2026-03-27 17:00`. */
export function dayAndTime(instant: number, timeZone: string | null): string {
  const { date, time } = localTime(instant, timeZone);
  const weekday = new Date(date).toLocaleDateString('en-US', { weekday: 'long', timeZone: 'UTC' });
  return `${weekday} ${date} ${time.slice(0, 5)}`;
}

/** The IANA name of a zone, also of the system's. */
export function zoneName(timeZone: string | null): string {
  return timeZone ?? Intl.DateTimeFormat().resolvedOptions().timeZone;
}

function createFormat(timeZone: string | null): Intl.DateTimeFormat {
  const two = '2-digit';
  const format = new Intl.DateTimeFormat('en-US', {
    ...({ year: 'numeric', month: two, day: two, hour: two, minute: two, second: two } as const),
    timeZone: timeZone ?? undefined,
    hourCycle: 'h23',
    timeZoneName: 'longOffset',
  });
  formats.set(timeZone, format);
  return format;
}
