const LONGEST_PHRASE = 500;
const NUMBER_WORDS = 'one two three four five six seven eight nine ten eleven twelve'.split(' ');
const TENS: Record<string, number> = { fifteen: 15, twenty: 20, thirty: 30, forty: 40, fifty: 50, sixty: 60 };

/** Evens out spaces, dashes and quotes, and puts digits for numbers in words. Capitals stay, since "1M" is in doubt. */
export function tidy(text: string): string {
  if (text.length > LONGEST_PHRASE) throw new Error(`A time has at most ${LONGEST_PHRASE} characters.`);
  const numbers = { ...Object.fromEntries(NUMBER_WORDS.map((word, index) => [word, index + 1])), ...TENS };
  return text
    .normalize('NFKC')
    .replace(/[\u2010-\u2015\u2212]/g, '-')
    .replace(/\s+/g, ' ')
    .replace(/^[ "'“”‘’`]+|[ "'“”‘’`.!]+$/g, '')
    .replace('’', "'")
    .replace(/\b(?:an? )?half(?: an)?[ -]hour\b/gi, '30 min')
    .replace(/\b(?:a )?quarter(?: of an)?[ -]hour\b/gi, '15 min')
    .replace(/(?<=^|\b(?:in|for) )an? (?=second|minute|hour|day|week)/gi, '1 ')
    .replace(/\b(?:12 )?(?:noon|midday)\b/gi, 'noon')
    .replace(
      /\b(twenty|thirty|forty|fifty)[ -]five(?= (?:min|sec))/gi,
      (_, tens) => `${(TENS[tens.toLowerCase()] ?? 0) + 5}`,
    )
    .replace(
      new RegExp(`\\b(?:${Object.keys(numbers).join('|')})\\b`, 'gi'),
      (word) => `${numbers[word.toLowerCase()]}`,
    )
    .replace(/\b(every|daily)(?=\d)/gi, '$1 ')
    .replace(/\b((?:1[3-9]|2[0-3]):\d\d) ?pm\b/gi, '$1')
    .replace(/\b(half|quarter) past (\d\d?)\b/gi, (_, part, hour) => `${hour}:${/half/i.test(part) ? 30 : 15}`);
}
