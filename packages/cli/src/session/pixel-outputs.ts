import { FirstlightError, type Output } from '@firstlight/core';

export function takesPixels({ plan }: Output): boolean {
  return plan.chain.at(-1)?.device?.provides?.includes('pixels') ?? false;
}

/** Those among `outputs` that firstlight itself gives a picture. Throws if there is none. */
export function pixelOutputs(outputs: readonly Output[]): Output[] {
  const found = outputs.filter(takesPixels);
  if (found.length > 0) return found;
  const ids = outputs.map(({ id }) => id).join(', ');
  throw new FirstlightError('no-pixels', `there is no SPI display${ids && ` among the outputs ${ids}`}`, {
    remedy: "Add the display's --overlay. Other outputs get their picture from the kernel's display device.",
  });
}
