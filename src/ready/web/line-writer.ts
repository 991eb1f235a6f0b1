/** Soft hyphens and spaces with no width. A reader does not see them, and `match` would trip over them. */
const INVISIBLE = /[\u00ad\u200b\u2060\ufeff]/g;

/** Gathers pieces of text into lines, and joins white space as a browser does. */
export class LineWriter {
  /** How many pieces that can be seen it has been given. */
  pieces = 0;
  private readonly ended: string[] = [];
  private line = '';
  private endsInDigit = false;
  // These three are written only if more text follows in the line.
  private space = '';
  private places = '';
  private betweenDigits = '';

  write(text: string): void {
    const spaced = text.replace(INVISIBLE, '').replace(/\s+/g, ' ');
    if (spaced.startsWith(' ')) this.space = ' ';
    this.append(spaced.trim());
    if (spaced.endsWith(' ')) this.space = ' ';
  }

  /** Keeps the text's spaces and line ends. */
  writeAsItIs(text: string): void {
    for (const [index, part] of text.replace(INVISIBLE, '').split(/\r?\n/).entries()) {
      if (index > 0 && this.line === '' && this.ended.at(-1)) this.ended.push('');
      if (index > 0) this.endLine();
      this.append(part.replaceAll('\u00a0', ' '));
    }
  }

  /** Writes a mark for something empty, unless it turns out to be at the end of its line. */
  holdPlace(mark: string): void {
    this.places += `${mark} `;
  }

  /** Writes a mark if it turns out to stand between two digits, so that 10³ does not become 103. */
  keepDigitsApart(mark: string): void {
    this.betweenDigits = mark;
  }

  endLine(): void {
    const line = this.line.trimEnd();
    if (line) this.ended.push(line);
    this.line = '';
    this.places = '';
  }

  lines(): string[] {
    this.endLine();
    return this.ended.at(-1) === '' ? this.ended.slice(0, -1) : this.ended;
  }

  private append(text: string): void {
    if (!text) return;
    const gap = this.space || (this.endsInDigit && /^\d/.test(text) ? this.betweenDigits : '');
    this.line += (this.line && gap) + this.places + text;
    this.endsInDigit = /\d/.test(text.slice(-1));
    this.space = '';
    this.places = '';
    this.betweenDigits = '';
    this.pieces++;
  }
}
