/** What the common languages print around an error's message when a program crashes. Each pattern takes whole lines. */
const TRACEBACKS = [
  // Python. A frame is followed by its code, which is indented further. An exception group puts a bar before each line.
  /^([ |]+)File ".*", line \d+.*\n(\1 .*\n)*( *\[Previous line repeated .*\n)?/gm,
  /(^[ |+]*|(?<=: ))(Exception Group )?Traceback \(most recent call last\):\n/gm,
  /^\n?(During handling of the above exception|The above exception was the direct cause).*\n\n?/gm,
  // Node and Bun quote the line that threw, and Node lists the error's properties after the frames.
  /^(\S*:\d+\n.*\n|( *\d+ \| .*\n)+)[ \t]*\^+\n\n?/gm,
  /^[ \t]+at .* \{\n( .*\n)*\}\n/gm,
  /^\n?(Node\.js|Bun) v\d.*\n/gm,
  // The frames of JavaScript, Java, Ruby and Perl.
  /^[ \t]+(at .*(:\d+:\d+\)?|\(\S+:\d+\)|<anonymous>\)?|\((native|index \d+|Native Method|Unknown Source)\))|\.\.\. \d+ (more|lines matching|levels).*)\n/gm,
  /^\t(from .*:\d+:in .*|.* called at .* line \d+)\n/gm,
  // Go, Rust and PHP.
  /^\n?goroutine \d+ .*:\n(.*\n\t.*\n)*/gm,
  /^stack backtrace:\n( .*\n)*/gm,
  /^(PHP )?Stack trace:\n(#\d+ .*\n)*/gm,
];

/** Python's error comes last, so a long traceback has lost its start. What precedes its first whole frame is a torn one. */
const TORN_FRAME = /^(.*\n)(?:.*\n){1,3}?(?= {2}File ".*", line \d+, in )/;

/** Takes the tracebacks out of a text for the owner, and keeps each error's own message. */
export function withoutTracebacks(text: string): string {
  const lines = `${text.replaceAll('\r\n', '\n')}\n`;
  const untorn = lines.replace(TORN_FRAME, (start, first) => (start.includes('Traceback (') ? start : first));
  const rest = TRACEBACKS.reduce((left, pattern) => left.replace(pattern, ''), untorn);
  return rest === lines ? text : `${rest.trimEnd()}\n\`opencode-evolve log\` has the details.`;
}
