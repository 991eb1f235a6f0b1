/** Names a command for the owner in both of its forms, since an alert may be read in opencode, in a shell or on a phone. */
export function ownerCommand(words: string): string {
  return `\`/evolve ${words}\` (or \`opencode-evolve ${words}\`)`;
}
