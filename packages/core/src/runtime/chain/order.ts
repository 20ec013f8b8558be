/** Cuts 0..count-1 into runs; `joinsPrevious` says whether an index continues the run before it. */
function groups(count: number, joinsPrevious: (index: number) => boolean): number[][] {
  const result: number[][] = [];
  for (let index = 0; index < count; index++) {
    const run = result.at(-1);
    if (run && joinsPrevious(index)) run.push(index);
    else result.push([index]);
  }
  return result;
}

/** From the display to the source, except that a flagged element follows the one before it. Post-disable is the reverse. */
export function preEnableOrder(prevFirst: readonly boolean[]): number[] {
  return groups(prevFirst.length, (index) => prevFirst[index] === true)
    .reverse()
    .flat();
}

/** From the source to the display, except that a flagged element follows the one after it. Disable is the reverse. */
export function enableOrder(nextFirst: readonly boolean[]): number[] {
  return groups(nextFirst.length, (index) => nextFirst[index - 1] === true).flatMap((run) => run.reverse());
}
