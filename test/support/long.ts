/** True in the project "long", which runs in full the sweeps that `npm test` only samples. */
export const isLongRun = process.env.FIRSTLIGHT_LONG === '1';

/** The numbers from 0 to below `count`: all of them in a long run, else about `quick`, evenly spread. */
export function sweep(count, quick) {
  const stride = isLongRun ? 1 : Math.ceil(count / quick);
  return Array.from({ length: count }, (_, n) => n).filter((n) => n % stride === stride >> 1);
}
