/** One line of a picture's text. Its tone is its class in `picture.css`. */
export interface Line {
  text: string;
  tone: keyof typeof FONT_SIZE;
}

export interface Size {
  width: number;
  height: number;
}

export const FONT_SIZE = { title: 17, name: 14, note: 12, event: 12, fault: 12 };

/** Helvetica's widths, roughly, in ems. */
const WIDTHS: Array<[RegExp, number]> = [
  [/[ijl'|]/, 0.23],
  [/[ ftI.,:;!/[\]]/, 0.29],
  [/[r()"-]/, 0.34],
  [/[cksvxyzJ]/, 0.51],
  [/[mMW→]/, 0.87],
  [/[A-Zw]/, 0.7],
];

export function isBold({ tone }: Line): boolean {
  return tone === 'title' || tone === 'name';
}

/** The SVG holds each line to this width, so that it fits its box in whatever font the reader has. */
export function widthOf(line: Line): number {
  const ems = [...line.text].reduce(
    (sum, letter) => sum + (WIDTHS.find(([kind]) => kind.test(letter))?.[1] ?? 0.56),
    0,
  );
  return Math.ceil(ems * FONT_SIZE[line.tone] * (isBold(line) ? 1.12 : 1.03));
}

export function heightOf({ tone }: Line): number {
  return FONT_SIZE[tone] + 4;
}

export function sizeOf(lines: Line[], padX = 0, padY = 0): Size {
  return {
    width: Math.max(0, ...lines.map(widthOf)) + 2 * padX,
    height: lines.reduce((sum, line) => sum + heightOf(line), 2 * padY),
  };
}

/** Breaks a text between words, into lines of at most `letters` where the words allow. A guard keeps its number. */
export function wrap(text: string, tone: Line['tone'], letters: number): Line[] {
  const lines: Line[] = [];
  for (const word of text.replaceAll('`', '').match(/(\[\d+\. |[→/] )?\S+/g) ?? []) {
    const last = lines.at(-1);
    if (last && last.text.length + word.length < letters) last.text += ` ${word}`;
    else lines.push({ text: word, tone });
  }
  return lines;
}
