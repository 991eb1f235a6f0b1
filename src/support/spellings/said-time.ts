import { readTimeOfDay } from './time-of-day.js';

export type PartOfDay = 'morning' | 'afternoon' | 'evening' | 'night';

/** A time of day as it was written, which may not say its half of the day. */
export interface SaidTime {
  text: string;
  seconds: number;
  /** The part in "8 in the morning", which is about this time alone. */
  partOfDay?: PartOfDay;
}

/** The first and the last hour that anyone calls by each name. Hours from 24 on are past midnight. */
const HOURS_OF: Record<PartOfDay, [first: number, last: number]> = {
  morning: [0, 12],
  afternoon: [12, 20],
  evening: [16, 24],
  night: [17, 31],
};

/** Whether a time such as "8" or "8:30" could be in either half of the day. */
export const lacksHalf = ({ text }: SaidTime): boolean => /^(?:[1-9]|1[0-2])(?:[:.]\d\d)?$/.test(text);

export const isBareNumber = ({ text, partOfDay }: SaidTime): boolean => !partOfDay && /^\d\d?$/.test(text);

/**
 * The seconds since midnight of some times, of which `partOfDay` is said. It throws for a bare "8", for a time that is
 * not in its part of the day, and, when `namesDay`, for a time such as "midnight" that could belong to the day after.
 */
export function secondsOf(times: SaidTime[], partOfDay: PartOfDay | undefined, namesDay: boolean): number[] {
  const read = times.map((time) => {
    const part = time.partOfDay ?? partOfDay;
    const minutes = minutesOf(time, part);
    const isNextDay = (part === 'night' || part === 'evening') && minutes < 6 * 60;
    if (namesDay && (isNextDay || time.text === 'midnight' || minutes === 24 * 60))
      throw new Error(
        `"${time.text}" could be on that day or the next. Name the day that it falls on, with a time such as "00:00".`,
      );
    if (minutes > 24 * 60) throw new Error(`There is no such time as "${time.text}".`);
    return { time, part, minutes, fits: !part || isIn(part, minutes) };
  });
  // In "every morning at 8 and 5pm", the second time speaks for itself.
  const isPartUsed = !partOfDay || read.some(({ minutes }) => isIn(partOfDay, minutes));
  for (const { time, part, fits } of read)
    if (!fits && (!isPartUsed || time.partOfDay || lacksHalf(time) || isBareNumber(time)))
      throw new Error(`"${time.text}" is not in the ${part}. Give the time alone, as in "7:30am" or "19:30".`);
  if (times.length > 0 && !isPartUsed)
    throw new Error(`"${partOfDay}" has no time of its own. Give each time, as in "daily 8am and 6pm".`);
  return read.map(({ time, minutes }) => (minutes % (24 * 60)) * 60 + time.seconds);
}

function minutesOf(time: SaidTime, part: PartOfDay | undefined): number {
  const { text } = time;
  const minutes = readTimeOfDay(text);
  if (!lacksHalf(time) || (!part && !isBareNumber(time))) return minutes;
  if (!part) throw new Error(`"${text}" could be in the morning or the evening. Write "${text}am" or "${text}pm".`);
  const early = minutes % 720;
  // "12:30 in the morning" is at night, but "every morning at 12:30" may well be at lunch.
  if (part === 'morning' && early < 60 && (early === 0 || !time.partOfDay))
    throw new Error(`"${text}" could be at noon or at midnight. Write "${text}pm" or "${text}am".`);
  const isEarly = part === 'morning' || (part === 'night' && early < 6 * 60) || (part === 'evening' && early < 60);
  return isEarly ? early : early + 720;
}

function isIn(part: PartOfDay, minutes: number): boolean {
  const [first, last] = HOURS_OF[part];
  const hour = Math.floor(minutes / 60);
  return [hour, hour + 24].some((each) => each >= first && each <= last);
}
