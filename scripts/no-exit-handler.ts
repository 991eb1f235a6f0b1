/** Takes the place of `when-exit` in the bundle. A temporary file left at exit is hidden, and git ignores it. */
export default function whenExit(): () => void {
  return () => {};
}
