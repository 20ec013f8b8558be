import { cases as contract } from '../../contract/cases.js';
import { cases as kernel } from './kernel-cases.js';

/** Those for GPIO come once for each back end. */
export const cases = [...contract, ...kernel].flatMap((each) =>
  each.bus === 'GPIO'
    ? ['cdev', 'sysfs'].map((gpio) => ({ ...each, name: `${each.name} (${gpio})`, gpio }))
    : each,
);
